; Lab 1: BCD arithmetic and bit masks. A routine may change any register but ESP.

section .text

; EAX = 1 if all eight digits of EAX are 9 or less, or else 0.
bcd_valid:
        mov     edx, eax
        mov     ecx, 8
.digit: mov     eax, edx
        and     eax, 0xF
        cmp     eax, 9
        ja      .bad
        shr     edx, 4
        loop    .digit
        mov     eax, 1
        ret
.bad:   xor     eax, eax
        ret

; EAX = EAX + EBX in packed BCD. The carry flag is the carry out of the eighth digit.
bcd_add:
        mov     ecx, 4
        clc
.pair:  adc     al, bl
        daa
        pushfd                          ; rotating changes the carry
        ror     eax, 8
        ror     ebx, 8
        popfd
        loop    .pair
        ret

; EAX = EAX - EBX in packed BCD. The carry flag is the borrow.
bcd_subtract:
        mov     ecx, 4
        clc
.pair:  sbb     al, bl
        das
        pushfd
        ror     eax, 8
        ror     ebx, 8
        popfd
        loop    .pair
        ret

; EAX = EAX with bit number EBX set.
set_bit:
        call    bit_mask
        or      eax, edx
        ret

; EAX = EAX with bit number EBX cleared.
clear_bit:
        call    bit_mask
        not     edx
        and     eax, edx
        ret

; EAX = EAX with bit number EBX inverted.
toggle_bit:
        call    bit_mask
        xor     eax, edx
        ret

; EDX = a mask with only bit number EBX set.
bit_mask:
        mov     ecx, ebx
        mov     edx, 1
        shl     edx, cl
        ret

; EAX = the ECX bits of EAX that start at bit number EBX.
get_field:
        mov     edx, 1
        shl     edx, cl
        dec     edx                     ; ECX ones
        mov     ecx, ebx
        shr     eax, cl
        and     eax, edx
        ret

; EAX = 1 if the addresses in EAX and EBX agree in their highest ECX bits, or else 0.
same_subnet:
        xor     edx, edx
        jecxz   .test                   ; a shift by 32 would shift by 0
        not     edx
        neg     cl
        add     cl, 32
        shl     edx, cl
.test:  xor     eax, ebx
        test    eax, edx
        setz    al
        movzx   eax, al
        ret
