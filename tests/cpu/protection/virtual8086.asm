; Virtual-8086 mode: its addresses, its trap frame, and the instructions that IOPL guards.
%include "kernel.inc"

; Flags, instruction: runs it at 0500:0000 with a HLT behind it, until something faults.
%macro virtual 2+
    mov esi, %%code
    mov edi, 0x5000
    mov ecx, %%back - %%code
    rep movsb
    push 0x44                                   ; GS, FS, DS, ES, SS and SP
    push 0x33
    push 0x600
    push 0x11
    push 0x700
    push 0x100
    push 0x20002 | %1
    push 0x500
    push 0
    mov dword [resume], %%back
    iretd
bits 16
%%code:
    %2
    hlt
bits 32
%%back:
%endmacro

%macro stopped_at 1
    equal dword [vector], GP
    equal dword [frame], %1
%endmacro

    mov word [0x6010], 0x1234
    virtual 0, mov bx, [0x10]
    stopped_at 4
    equal bx, 0x1234
    equal word [frame + 4], 0x500
    equal dword [frame + 12], 0x100
    equal word [frame + 16], 0x700
    equal word [frame + 20], 0x11
    equal word [frame + 24], 0x600
    equal word [frame + 32], 0x44
    mov eax, gs
    equal ax, 0

    virtual 0, mov ds, bx
    equal word [frame + 24], 0x1234
    virtual 0, cli
    stopped_at 0
    virtual 0, pushf
    stopped_at 0
    virtual 0, popf
    stopped_at 0
    virtual 0, iret
    stopped_at 0
    virtual 0, int 0x30
    stopped_at 0
    virtual 0x3000, cli
    stopped_at 1
    virtual 0x3000, pushf
    stopped_at 1
    equal word [0x70FE], 0x3002
    virtual 0x3000, int 6
    equal dword [error_code], 6 * 8 + 2
    virtual 0, out 0x80, al                     ; the bitmap decides, not IOPL
    stopped_at 2
    virtual 0, sldt ax
    equal dword [vector], UD
    jmp pass
