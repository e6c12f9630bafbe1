; The operating system's side of the x87, MMX and SSE.
%include "kernel.inc"

NM equ 7
MF equ 16
CR0_MP equ 1 << 1
CR0_EM equ 1 << 2
CR0_TS equ 1 << 3
CR0_NE equ 1 << 5
OSFXSR equ 1 << 9
AREA   equ 0x30000

%macro control 1
    mov eax, 1 | %1
    mov cr0, eax
%endmacro

    control CR0_NE
    fninit
    faults UD, NO_CODE, xorps xmm0, xmm0
    pxor mm0, mm0                   ; MMX needs no leave
    emms
    mov eax, OSFXSR
    mov cr4, eax
    xorps xmm0, xmm0

    ; A kernel that switches lazily.
    control CR0_NE | CR0_TS
    faults NM, NO_CODE, fld1
    faults NM, NO_CODE, fninit
    faults NM, NO_CODE, pxor mm0, mm0
    faults NM, NO_CODE, xorps xmm0, xmm0
    faults NM, NO_CODE, fxsave [AREA]
    fwait
    sfence
    control CR0_NE | CR0_TS | CR0_MP
    faults NM, NO_CODE, fwait
    clts
    fwait

    ; One that emulates.
    control CR0_NE | CR0_EM
    faults NM, NO_CODE, fld1
    faults UD, NO_CODE, pxor mm0, mm0
    faults UD, NO_CODE, xorps xmm0, xmm0
    control CR0_NE

    ; An unmasked exception is reported by the next instruction that waits.
    mov word [AREA], 0x037F & ~4
    fldcw [AREA]
    fld1
    fldz
    fdivp
    fnstsw ax
    and ax, 0x80FF
    equal ax, 0x8084
    faults MF, NO_CODE, fwait
    fnclex
    fwait

    ; FXSAVE and FXRSTOR carry a task's registers.
    fninit
    fld1
    pcmpeqd xmm7, xmm7
    fxsave [AREA]
    fninit
    xorps xmm7, xmm7
    fxrstor [AREA]
    movd eax, xmm7
    equal eax, -1
    fistp dword [AREA + 512]
    equal dword [AREA + 512], 1
    faults GP, 0, fxsave [AREA + 8]
    jmp pass
