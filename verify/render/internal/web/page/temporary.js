// Temporary files for the Go program, which keeps a part of some packed streams in one.
// They are sparse, and live in the worker's memory.

const blockSize = 64 << 10;
const mostBlocks = (1 << 30) / blockSize;
/** The descriptors below are the standard streams. */
const firstDescriptor = 3;

/** Adds the calls that such a file needs to those of Go's stand-in for the module fs of Node.js. */
export function addTemporaryFiles() {
  /** @type {Map<number, Map<number, Uint8Array>>} The blocks of each open file. */
  const open = new Map();
  const writeToConsole = fs.write.bind(fs);
  let next = firstDescriptor;

  /** Yields the pieces of a buffer that fall into one block each. @param {Uint8Array} buffer @param {number} position */
  function* pieces(buffer, position) {
    for (let done = 0; done < buffer.length; ) {
      const at = (position + done) % blockSize;
      const piece = buffer.subarray(done, done + blockSize - at);
      yield { index: Math.floor((position + done) / blockSize), at, piece };
      done += piece.length;
    }
  }

  fs.open = (_path, _flags, _mode, done) => {
    open.set(next, new Map());
    done(null, next++);
  };
  fs.close = (descriptor, done) => {
    open.delete(descriptor);
    done(null);
  };
  fs.read = (descriptor, buffer, _offset, length, position, done) => {
    for (const { index, at, piece } of pieces(buffer, position)) {
      const block = open.get(descriptor)?.get(index);
      if (block) piece.set(block.subarray(at, at + piece.length));
    }
    done(null, length);
  };
  fs.write = (descriptor, buffer, offset, length, position, done) => {
    const blocks = open.get(descriptor);
    if (!blocks) return writeToConsole(descriptor, buffer, offset, length, position, done);
    if (blocks.size >= mostBlocks) return done(Object.assign(new Error("full"), { code: "ENOSPC" }));
    for (const { index, at, piece } of pieces(buffer, position)) {
      if (!blocks.has(index)) blocks.set(index, new Uint8Array(blockSize));
      blocks.get(index)?.set(piece, at);
    }
    done(null, length);
  };
}
