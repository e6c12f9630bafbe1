; Adds up a table, with the running total in memory.
;
; One flipped bit is corrected, two stop the program on NMI, and without ECC the sum is silently wrong:
;   syndrome run sum --fault flip,mem=total,bits=3,at=sum_loop#5
;   syndrome run sum --fault flip,mem=total,bits=3+6,at=sum_loop#5
;   syndrome run sum --fault flip,mem=total,bits=3,at=sum_loop#5 --ecc none

%include "print.inc"
global _start

section .data
numbers: dd     10, 20, 30, 40, 50, 60, 70, 80, 90, 100
COUNT   equ     ($ - numbers) / 4
total:  dd      0

section .text
_start: mov     esi, numbers
        mov     ecx, COUNT
sum_loop:
        mov     eax, [esi]
        add     [total], eax            ; reading total is what finds an error in it
        add     esi, 4
        loop    sum_loop

        print   "sum = "
        print_dec [total]
        print   10
        exit    0
