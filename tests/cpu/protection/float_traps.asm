; The exceptions of the x87, MMX and SSE that QEMU does not raise.
%include "kernel.inc"

MF equ 16
XM equ 19
OSFXSR     equ 1 << 9
OSXMMEXCPT equ 1 << 10
AREA       equ 0x30000

    mov eax, 1 | 1 << 5             ; NE
    mov cr0, eax
    mov eax, OSFXSR
    mov cr4, eax
    gate IDT + XM * 8, KERNEL_CODE, simd_error, 0x8E00

    faults GP, 0, movaps xmm0, [AREA + 4]
    faults GP, 0, addps xmm0, [AREA + 8]
    movups xmm0, [AREA + 4]
    mov dword [AREA], 0x10000
    faults GP, 0, ldmxcsr [AREA]

    ; An SSE exception is a fault, so the destination stays as it was.
    mov dword [AREA], 0x1F80 & ~(4 << 7)
    ldmxcsr [AREA]
    mov eax, 3
    cvtsi2sd xmm0, eax
    xorps xmm1, xmm1
    faults UD, NO_CODE, divsd xmm0, xmm1
    mov eax, OSFXSR | OSXMMEXCPT
    mov cr4, eax
    faults XM, NO_CODE, divsd xmm0, xmm1
    cvtsd2si eax, xmm0
    equal eax, 3
    stmxcsr [AREA]
    equal byte [AREA], 0x84

    ; The handler of #MF learns which instruction it was.
    mov word [AREA], 0x037F & ~1
    fldcw [AREA]
culprit:
    fadd dword [AREA + 64]          ; to an empty stack
    faults MF, NO_CODE, fld1
    faults MF, NO_CODE, pxor mm0, mm0
    fnstenv [AREA]
    equal byte [AREA + 4], 0xC1
    equal dword [AREA + 12], culprit
    equal dword [AREA + 16], 0x005 << 16 | KERNEL_CODE
    equal dword [AREA + 20], AREA + 64
    jmp pass

simd_error:
    push NO_CODE
    push XM
    jmp exception
