<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="dumpcheck" tests="7" failures="1" errors="0" skipped="0">
  <testsuite name="dumpcheck" tests="7" failures="1" errors="0" skipped="0">
    <testcase name="files/counter.bpf.o" classname="btf" file="files/counter.bpf.o"></testcase>
    <testcase name="files/cut.core" classname="core" file="files/cut.core">
      <failure message="segment 4 (PT_LOAD): core is cut short: segment 4 of 5 ends at byte 16,384 but the file has 12,288; 4.0 KiB of memory is missing; the notes are whole" type="core.truncated">files/cut.core:288: error: segment 4 (PT_LOAD): core is cut short: segment 4 of 5 ends at byte 16,384 but the file has 12,288; 4.0 KiB of memory is missing; the notes are whole [core.truncated]&#xA;  00000120  01 00 00 00 01 00 00 00 00 30 00 00 00 00 00 00&#xA;            ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^&#xA;  00000130  00 00 60 ff ff ff ff ff 00 00 00 00 00 00 00 00&#xA;            ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^ ^^&#xA;  hint: the dump was interrupted: check ulimit -c, the collector&#39;s size limit and the free disk space&#xA;</failure>
    </testcase>
    <testcase name="files/gdb.core" classname="core" file="files/gdb.core"></testcase>
    <testcase name="files/kernel.core" classname="core" file="files/kernel.core"></testcase>
    <testcase name="files/libinfo-arm64.o" classname="libinfo" file="files/libinfo-arm64.o">
      <system-out>files/libinfo-arm64.o:87: warning: records of odd length are padded, with 1 byte in all; Unikraft&#39;s own tools will misread the section [libinfo.padding]&#xA;  00000050  78 61 6d 70 6c 65 00 00 04 00 0a 00 00 00 4d 49&#xA;                                 ^^&#xA;  in: section .uk_libinfo&#xA;  hint: libinfo.S says &#34;.align 1&#34;, which is two bytes on Arm and RISC-V; &#34;.balign 1&#34; is one everywhere&#xA;</system-out>
    </testcase>
    <testcase name="files/libinfo-x86-64.o" classname="libinfo" file="files/libinfo-x86-64.o"></testcase>
    <testcase name="files/qemu.kdump" classname="kdump" file="files/qemu.kdump"></testcase>
  </testsuite>
</testsuites>
