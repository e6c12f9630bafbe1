; Prints what the PC has left behind, and calls what the first one lacked. With KERNEL it is a Multiboot kernel.
%ifdef KERNEL
        bits 32
        org 0x100000
header: dd 0x1BADB002, 0x10000, -(0x1BADB002 + 0x10000), header, header, 0, 0, start
%else
        org 0x7C00
%endif
start:  out 0xE9, al
        mov al, bh
        out 0xE9, al
        in al, 0x21
        out 0xE9, al
        mov al, [0x40F]
        out 0xE9, al
        mov al, [0x79]
        out 0xE9, al
        mov dx, 0x1F1
        in al, dx
        out 0xE9, al
%ifndef KERNEL
        mov ax, 0x0141
        xor dx, dx
        int 0x14
        mov ah, 8
        mov dl, 0x80
        int 0x13
        mov al, dl
        out 0xE9, al
%endif
        mov eax, spot
        mov dr0, eax
        mov eax, 1
        mov dr7, eax
spot:   mov al, 0
        out 0xF4, al
