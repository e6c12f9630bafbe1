; The smallest program: two Linux system calls.
;
; One flipped bit turns H into J, unless the memory corrects it:
;   syndrome run hello --fault flip,mem=message,bits=1 --ecc none
;   syndrome run hello --fault flip,mem=message,bits=1

bits 32
global _start

section .data
message: db     "Hello, world!", 10
LENGTH  equ     $ - message

section .text
_start: mov     eax, 4                  ; write(
        mov     ebx, 1                  ;     standard output,
        mov     ecx, message            ;     address,
        mov     edx, LENGTH             ;     count)
        int     0x80

        mov     eax, 1                  ; exit(
        mov     ebx, 0                  ;     success)
        int     0x80
