; Three functions of known length, a time that is printed, and a quotient with more digits than matter.
global _start

section .data
state:  dd      1000000
divisor: dd     7
noise:  db      5
end:
text:   db      "value 000000", 10, "ticks 0", 10

section .text
_start: mov     esi, 3
.again: call    scale
        dec     esi
        jnz     .again
        call    print
        mov     eax, 1
        xor     ebx, ebx
        int     0x80

scale:  mov     eax, [state]
        xor     edx, edx
        div     dword [divisor]
        mov     bh, al
        ret

print:  mov     ecx, 6
        mov     ebx, 10
.digit: xor     edx, edx
        div     ebx
        add     [text + 5 + ecx], dl
        loop    .digit
        mov     al, [noise]
        and     al, 7
        add     [text + 19], al
        mov     eax, 4
        mov     ebx, 1
        mov     ecx, text
        mov     edx, 21
        int     0x80
        ret

unused: ret
