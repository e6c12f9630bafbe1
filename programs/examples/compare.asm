; Compares two copies with XOR, which leaves a 1 wherever they differ.
;
; It shows which bits changed, but not which copy is right:
;   syndrome run compare --fault flip,mem=copy+2,bits=1+5 --ecc none

%include "print.inc"
global _start

section .data
original: db    "Syndrome"
LENGTH  equ     $ - original
copy:   db      "Syndrome"

section .text
_start: xor     esi, esi
        xor     edi, edi                ; bits that differ
compare_loop:
        mov     al, [original + esi]
        xor     al, [copy + esi]
        jz      .next
        print   "byte "
        print_dec esi
        print   " differs in "
        print_bin eax, 8
        print   10
.count: inc     edi
        lea     edx, [eax - 1]
        and     al, dl                  ; x AND (x - 1) clears the lowest one
        jnz     .count
.next:  inc     esi
        cmp     esi, LENGTH
        jb      compare_loop

        print   "Hamming distance "
        print_dec edi
        print   10
        exit    0
