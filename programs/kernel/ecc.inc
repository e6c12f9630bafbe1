; The memory controller's ports, and a test that a page of memory is sound.

MC_STATUS       equ 0xEC0               ; writing a 1 clears that bit
MC_ADDRESS      equ 0xEC4               ; the physical address of the logged word
UNCORRECTABLE   equ 1 << 1              ; a bit of MC_STATUS
NMI_MASK_PORT   equ 0x70

section .text
; Fills the frame at EAX with zeros and reads it back. Sets the carry flag if that found an error.
clear_and_test:
        pushad
        mov     ebx, eax
        out_byte NMI_MASK_PORT, 0x80    ; an error is now only logged
        mov     edi, ebx
        mov     ecx, PAGE_SIZE / 4
        xor     eax, eax
        rep stosd
        mov     esi, ebx
        mov     ecx, PAGE_SIZE / 4
        rep lodsd

        mov     dx, MC_ADDRESS          ; a PC without the controller reads as all ones
        in      eax, dx
        and     eax, -PAGE_SIZE
        cmp     eax, ebx
        clc
        jne     .done                   ; an error elsewhere stays logged, and raises NMI below
        mov     dx, MC_STATUS
        in      eax, dx
        out     dx, eax
        test    eax, UNCORRECTABLE
        jz      .done
        stc
.done:  out_byte NMI_MASK_PORT, 0
        popad
        ret
