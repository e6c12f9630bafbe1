; A process that uses its few bytes in every way that pruning must tell apart.
global _start

section .data
align 16
state:  dd      0x01020304, 0x80F0E0D0  ; read, and changed in place
parts:  dd      0, 0                    ; written a byte or two at a time
whole:  dd      5, 6                    ; written whole, before and after it is read
        db      0, 0
across: dd      7                       ; lies in two words of any wide scheme
unused: dw      9
copy:   times 8 db 0
typed:  times 4 db 0
end:

section .text
_start: mov     eax, 3                  ; read(0, typed, 3)
        xor     ebx, ebx
        mov     ecx, typed
        mov     edx, 3
        int     0x80
        mov     ebp, 3
again:  mov     [whole], ebp
        mov     eax, [state]
        add     al, [typed + ebp]
        mov     [parts + ebp], al
        mov     ah, [state + 5]
        mov     [parts + 6], ax
        adc     [state], eax
        mov     cl, al
        and     cl, 1                   ; a count of 0 leaves the flags alone
        shl     dword [across], cl
        setc    dl
        xor     [state + 4], dl
        push    dword [whole]
        pop     edx
        dec     ebp
        jnz     again

        mov     esi, state + 4
        mov     edi, copy
        mov     ecx, 7
        rep movsb
        mov     [whole + 4], edx
        mov     eax, 4                  ; write(1, copy, 6)
        mov     ebx, 1
        mov     ecx, copy
        mov     edx, 6
        int     0x80
        mov     eax, 4                  ; write(2, across, 1)
        mov     ebx, 2
        mov     ecx, across
        mov     edx, 1
        int     0x80
        mov     eax, 1
        movzx   ebx, byte [state]
        int     0x80
