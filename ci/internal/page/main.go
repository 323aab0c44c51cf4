// Page builds the page that runs dumpcheck in a browser, and writes or serves it. Run it
// through ci/page. The JavaScript beside it tests and measures the page in Chromium.
package main

import (
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"
)

func main() {
	log.SetFlags(0)
	top := flag.String("top", "", "the `folder` of the checkout")
	output := flag.String("o", "", "write the page to this `file`, and do not serve it")
	port := flag.String("port", "0", "the `port` to serve it on")
	flag.Parse()

	page, err := checkout(*top).build()
	switch {
	case err != nil:
	case *output != "":
		err = os.WriteFile(*output, page, 0o666)
	default:
		err = serve(page, *port)
	}
	if err != nil {
		log.Fatal("page: ", err)
	}
}

func serve(page []byte, port string) error {
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", port))
	if err != nil {
		return err
	}
	fmt.Printf("http://%s/\n", listener.Addr())
	routes := http.NewServeMux()
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(page) // the browser has gone away
	})
	return (&http.Server{Handler: routes, ReadHeaderTimeout: time.Minute}).Serve(listener)
}
