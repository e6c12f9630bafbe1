; Gives 7-bit characters an even parity bit, then checks them.
;
; Parity notices one flipped bit, and misses two:
;   syndrome run parity --fault flip,mem=text+1,bits=2,at=check --ecc none
;   syndrome run parity --fault flip,mem=text+1,bits=2+3,at=check --ecc none

%include "print.inc"
global _start

section .data
text:   db      "Cat"
LENGTH  equ     $ - text

section .text
_start: xor     esi, esi
encode: mov     al, [text + esi]
        test    al, al                  ; sets PF when AL has an even number of ones
        jpe     .next
        or      byte [text + esi], 0x80 ; an odd number: bit 7 makes it even
.next:  inc     esi
        cmp     esi, LENGTH
        jb      encode

check:  xor     esi, esi
        xor     edi, edi                ; the exit status
.byte:  mov     al, [text + esi]
        print_bin eax, 8
        test    al, al
        jpo     .error
        and     al, 0x7F
        print   " "
        print_char eax
        print   10
        jmp     .next
.error: print   " parity error", 10
        mov     edi, 1
.next:  inc     esi
        cmp     esi, LENGTH
        jb      .byte
        exit    edi
