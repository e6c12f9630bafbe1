; The functions that the SASM editor gives its programs. Their arguments are in EAX and EDX.

%include "libc.inc"
extern printf, scanf, getchar, putchar, fgets, fputs, stdin, stdout

constant io_formats
.dec:   db      "%d", 0
.udec:  db      "%u", 0
.hex:   db      "%x", 0

; The name, and the call that it makes.
%macro io_function 2+
global %1
routine %1
        invoke  %2
        ret
%endmacro

%macro io_number 1
io_function io_print_%1, printf, io_formats.%1, eax
global io_get_%1
routine io_get_%1
        push    0
        mov     eax, esp
        invoke  scanf, io_formats.%1, eax
        pop     eax
        ret
%endmacro

io_number dec
io_number udec
io_number hex
io_function io_get_char, getchar
io_function io_get_string, fgets, eax, edx, [stdin]
io_function io_print_char, putchar, eax
io_function io_print_string, fputs, eax, [stdout]
io_function io_newline, putchar, 10

function get_stdin
        mov     eax, [stdin]
        return

function get_stdout
        mov     eax, [stdout]
        return
