; Numbers that stay a while in the x87's, MMX's and SSE's registers, of which some are used and some overwritten.

section .data
state:  dq 1.25, -3.5
result: times 5 dq 0

section .text
global _start
_start:
    fld qword [state]
    fld qword [state + 8]
    movupd xmm1, [state]
    movupd xmm2, [state]
    mov ecx, 3
again:
    fld st1
    fmul st0, st1
    fxch
    fstp st0
    mulsd xmm1, xmm1
    xorps xmm2, xmm2
    cvtsi2ss xmm2, ecx
    loop again
    fcomi st0, st1
    adc ebx, 0
    fstp qword [result]
    fstp dword [result + 8]
    movq mm3, [state]
    paddw mm3, mm3
    movd [result + 12], mm3
    emms
    movupd [result + 16], xmm1
    movss [result + 32], xmm2
    mov [result + 36], ebx

    mov eax, 4                      ; write
    mov ebx, 1
    mov ecx, result
    mov edx, 40
    int 0x80
    mov eax, 1                      ; exit
    xor ebx, ebx
    int 0x80
