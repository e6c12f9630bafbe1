; Adds and subtracts eight-digit packed BCD numbers with DAA and DAS.
;
; Each byte holds two decimal digits. A flip can make a digit above 9, and the CPU does not object:
;   syndrome run bcd --fault flip,mem=first,bits=3 --ecc none

%include "print.inc"
global _start

BYTES   equ     4

section .data
first:  dd      0x48276195              ; written in hex, a BCD number reads as its decimal value
second: dd      0x19384627
result: dd      0

section .text
_start: xor     esi, esi                ; the lowest two digits come first; XOR also clears the carry
        mov     ecx, BYTES
add_loop:
        mov     al, [first + esi]
        adc     al, [second + esi]
        daa                             ; adds 6 to a digit that passed 9, and sets the decimal carry
        mov     [result + esi], al
        inc     esi                     ; INC and LOOP leave the carry alone
        loop    add_loop
        mov     bl, '+'
        call    show

        xor     esi, esi
        mov     ecx, BYTES
subtract_loop:
        mov     al, [first + esi]
        sbb     al, [second + esi]
        das                             ; takes 6 from a digit that borrowed
        mov     [result + esi], al
        inc     esi
        loop    subtract_loop
        mov     bl, '-'
        call    show
        exit    0

; Prints the calculation, with the operator in BL.
show:   print_hex [first], 8
        print   " "
        print_char ebx
        print   " "
        print_hex [second], 8
        print   " = "
        print_hex [result], 8
        print   10
        ret
