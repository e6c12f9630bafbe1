; Lab 1: BCD arithmetic and bit masks. A routine may change any register but ESP.

section .text

; EAX = 1 if all eight digits of EAX are 9 or less, or else 0.
bcd_valid:
        ; TODO
        ret

; EAX = EAX + EBX in packed BCD. The carry flag is the carry out of the eighth digit.
bcd_add:
        ; TODO
        ret

; EAX = EAX - EBX in packed BCD. The carry flag is the borrow.
bcd_subtract:
        ; TODO
        ret

; EAX = EAX with bit number EBX set.
set_bit:
        ; TODO
        ret

; EAX = EAX with bit number EBX cleared.
clear_bit:
        ; TODO
        ret

; EAX = EAX with bit number EBX inverted.
toggle_bit:
        ; TODO
        ret

; EAX = the ECX bits of EAX that start at bit number EBX.
get_field:
        ; TODO
        ret

; EAX = 1 if the addresses in EAX and EBX agree in their highest ECX bits, or else 0.
same_subnet:
        ; TODO
        ret
