; What a bare-metal program needs before its own code: a Multiboot header, a stack, segments and COM1.
; Include it first. It calls `main` with interrupts off, and exits with the status that main returns in AL.

bits 32
org 0x100000

MULTIBOOT_MAGIC equ 0x1BADB002
HAS_ADDRESSES   equ 1 << 16             ; a flat file: the header says where it goes

CODE_SEGMENT    equ 8
DATA_SEGMENT    equ 16
INTERRUPT_GATE  equ 0x8E00
EXIT_PORT       equ 0xF4

COM1_DATA       equ 0x3F8
COM1_FIFO       equ 0x3FA
COM1_LINE       equ 0x3FB
COM1_STATUS     equ 0x3FD
BYTE_WAITING    equ 0x01                ; bits of COM1_STATUS
ROOM_TO_SEND    equ 0x20
ALL_SENT        equ 0x40

; Writes a byte to an I/O port, using AL and DX.
%macro out_byte 2
        mov     dx, %1
        mov     al, %2
        out     dx, al
%endmacro

section .text
header: dd      MULTIBOOT_MAGIC, HAS_ADDRESSES, -(MULTIBOOT_MAGIC + HAS_ADDRESSES)
        dd      header, header          ; where this header is, and where the file starts
        dd      0, 0                    ; load the whole file; nothing to clear after it
        dd      start

start:  mov     esp, stack_top
        lgdt    [gdt_pointer]           ; an interrupt reloads CS, so the table must be ours
        jmp     CODE_SEGMENT:.flat
.flat:  mov     eax, DATA_SEGMENT
        mov     ds, eax
        mov     es, eax
        mov     ss, eax
        lidt    [idt_pointer]
        cld
        out_byte COM1_LINE, 0x03        ; 8 data bits, no parity, 1 stop bit
        call    main

; Ends the run with the status in AL, once the last byte has left.
exit:   mov     ah, ALL_SENT
        call    wait_for_com1
        out     EXIT_PORT, al
.halt:  cli
        hlt
        jmp     .halt

; Makes EAX the handler of interrupt ECX.
set_handler:
        mov     [idt + ecx * 8], ax
        mov     dword [idt + ecx * 8 + 2], INTERRUPT_GATE << 16 | CODE_SEGMENT
        shr     eax, 16
        mov     [idt + ecx * 8 + 6], ax
        ret

; Waits for the status bit in AH. Like the routines below, it keeps all registers.
wait_for_com1:
        pushad
        mov     dx, COM1_STATUS
.poll:  in      al, dx
        test    al, ah
        jz      .poll
        popad
        ret

; Sends AL.
put_byte:
        pushad
        mov     ah, ROOM_TO_SEND
        call    wait_for_com1
        mov     dx, COM1_DATA
        out     dx, al
        popad
        ret

; Sends the zero-terminated text at ESI.
put_text:
        pushad
.next:  lodsb
        test    al, al
        jz      .done
        call    put_byte
        jmp     .next
.done:  popad
        ret

; Sends EAX in decimal.
put_decimal:
        pushad
        mov     ecx, 10
        xor     edx, edx
        div     ecx
        test    eax, eax
        jz      .last
        call    put_decimal             ; the digits before the last
.last:  lea     eax, [edx + '0']
        call    put_byte
        popad
        ret

section .data
align 8
gdt:    dq      0
        dq      0x00CF9B000000FFFF      ; code: base 0, 4 GiB, 32-bit
        dq      0x00CF93000000FFFF      ; data: the same
idt:    times 48 dq 0
gdt_pointer:
        dw      3 * 8 - 1
        dd      gdt
idt_pointer:
        dw      48 * 8 - 1
        dd      idt
align 4
        times 1024 db 0
stack_top:

section .text
