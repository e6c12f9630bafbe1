; A float's sign, exponent and fraction, printed with the C library.
;
; Bit 31 is the sign, bits 30 to 23 the exponent, and the rest the fraction. A flip in the sign negates the number.
; One in the exponent doubles it, or shrinks it to almost nothing. One in the fraction adds 4, or a millionth:
;   syndrome run float --ecc none --fault flip,mem=price+3,bits=7
;   syndrome run float --ecc none --fault flip,mem=price+2,bits=7
;   syndrome run float --ecc none --fault flip,mem=price+3,bits=6
;   syndrome run float --ecc none --fault flip,mem=price+2,bits=6
;   syndrome run float --ecc none --fault flip,mem=price,bits=0

global main
extern printf

section .data
price:  dd      10.0                    ; 1.25 times 2 to the power 130 - 127

section .rodata
format: db      "sign %d, exponent %08b, fraction %023b: %.9g", 10, 0

section .text
main:   sub     esp, 8
        fld     dword [price]
        fstp    qword [esp]             ; printf takes a double
        mov     eax, [price]
        mov     edx, eax
        and     edx, (1 << 23) - 1
        push    edx
        shr     eax, 23
        movzx   edx, al
        push    edx
        shr     eax, 8
        push    eax
        push    format
        call    printf
        add     esp, 24
        xor     eax, eax
        ret

section .note.GNU-stack noalloc noexec nowrite progbits
