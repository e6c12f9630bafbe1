; Keeps three copies of a value and takes the majority of each bit.
;
; Any damage to one copy is outvoted. The same bit flipped in two copies wins the vote:
;   syndrome run vote --fault flip,mem=second,bits=0-7 --ecc none
;   syndrome run vote --fault flip,mem=first,bits=4 --fault flip,mem=third,bits=4 --ecc none

%include "print.inc"
global _start

section .data
first:  dd      1000
second: dd      1000
third:  dd      1000

section .text
_start: mov     eax, [first]
        mov     ebx, [second]
        mov     ecx, [third]
        print   "copies   "
        print_dec eax
        print   " "
        print_dec ebx
        print   " "
        print_dec ecx

vote:   mov     edx, eax
        or      edx, ebx
        and     edx, ecx                ; the third and one of the others say 1,
        and     eax, ebx                ; or the first two do
        or      eax, edx

        print   10, "majority "
        print_dec eax
        print   10
        exit    0
