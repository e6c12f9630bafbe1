; Insertion sort: a small subject for faults in registers and for campaigns.
;
; ECC guards memory only. A flip in the register that holds an item goes straight into the result:
;   syndrome run sort --fault flip,reg=eax,bits=7,at=insert#3

%include "print.inc"
global _start

section .data
items:  dd      42, 7, 93, 18, 64, 3, 77, 25, 51, 86, 12, 39, 70, 1, 58, 30
COUNT   equ     ($ - items) / 4

section .text
_start: mov     esi, 1                  ; the items before this one are in order
sort_loop:
        mov     eax, [items + esi * 4]
        mov     edi, esi
shift_loop:
        mov     edx, [items + edi * 4 - 4]
        cmp     edx, eax
        jbe     insert
        mov     [items + edi * 4], edx  ; a larger item moves up to make room
        dec     edi
        jnz     shift_loop
insert: mov     [items + edi * 4], eax
        inc     esi
        cmp     esi, COUNT
        jb      sort_loop

        xor     esi, esi
        print   "sorted:"
print_loop:
        print   " "
        print_dec [items + esi * 4]
        inc     esi
        cmp     esi, COUNT
        jb      print_loop
        print   10
        exit    0
