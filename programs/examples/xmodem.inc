; What both ends of XMODEM share: its control bytes, its CRC, and reading with a time-out.
;
; A packet is SOH, its number, 255 minus its number, 128 bytes of data, and their CRC-16, high byte first.
; The receiver answers ACK for a good packet and NAK for a bad one. EOT ends the file.

SOH             equ 0x01
STX             equ 0x02                ; starts a packet of 1024 bytes
EOT             equ 0x04
ACK             equ 0x06
NAK             equ 0x15
CAN             equ 0x18                ; two in a row give up the transfer
WANT_CRC        equ 'C'                 ; the receiver's call to begin

PACKET_DATA     equ 128
MAX_TRIES       equ 20
SECOND          equ 100                 ; in timer ticks
PAUSE_TICKS     equ 4                   ; a silence this long does not happen inside a packet

PIC_COMMAND     equ 0x20
PIC_DATA        equ 0x21
FIRST_IRQ       equ 32
PIT_DIVISOR     equ 1193182 / SECOND

section .text
; Makes the timer and COM1 wake the CPU, so that waiting costs nothing.
init_line:
        mov     ecx, FIRST_IRQ
        mov     eax, on_tick
        call    set_handler
        mov     ecx, FIRST_IRQ + 4
        mov     eax, on_byte
        call    set_handler
        out_byte PIC_COMMAND, 0x11      ; three setup words follow:
        out_byte PIC_DATA, FIRST_IRQ    ; the vector of IRQ 0,
        out_byte PIC_DATA, 0x04         ; a second controller on IRQ 2,
        out_byte PIC_DATA, 0x01         ; 8086 mode
        out_byte PIC_DATA, 11101110b    ; mask all but IRQ 0 and IRQ 4
        out_byte 0x43, 0x34             ; timer 0 repeats; low byte, then high byte
        out_byte 0x40, PIT_DIVISOR & 0xFF
        out_byte 0x40, PIT_DIVISOR >> 8
        out_byte COM1_LINE, 0x80        ; the data port now reaches the divisor:
        out_byte COM1_DATA, 1           ; 115200 baud
        out_byte COM1_DATA + 1, 0
        out_byte COM1_LINE, 0x03        ; 8 data bits, no parity, 1 stop bit
        out_byte COM1_FIFO, 0x01        ; FIFOs on
        out_byte COM1_DATA + 1, 0x01    ; interrupt when a byte arrives
        out_byte COM1_DATA + 4, 0x0B    ; DTR, RTS, and OUT2, which connects that interrupt
        ret

on_tick:
        inc     dword [ticks]
on_byte:
        push    eax
        mov     al, 0x20                ; end of interrupt
        out     PIC_COMMAND, al
        pop     eax
        iretd

; AL = the next byte. Sets the carry flag if none comes within ECX ticks. Changes DX.
get_byte:
        mov     dword [ticks], 0
.poll:  mov     dx, COM1_STATUS
        in      al, dx
        test    al, BYTE_WAITING        ; the UART's error bits can be ignored: the CRC sees more
        jnz     .ready
        sti
        hlt
        cli
        cmp     ecx, [ticks]
        jae     .poll
        ret
.ready: mov     dx, COM1_DATA
        in      al, dx
        ret

; The same, with the patience of a short pause.
get_byte_soon:
        mov     ecx, PAUSE_TICKS
        jmp     get_byte

; Throws input away until the line is quiet, so that both ends start afresh.
drain:  call    get_byte_soon
        jnc     drain
        ret

; After a byte in AL: exits if it and the next are both CAN. One alone may be noise.
exit_if_cancelled:
        cmp     al, CAN
        jne     .no
        call    get_byte_soon
        jc      .no
        cmp     al, CAN
        je      failed
.no:    ret

; Tells the other end that it is over, and exits.
give_up:
        mov     al, CAN
        call    put_byte
        call    put_byte
failed: mov     al, 1
        jmp     exit

; AX = the CRC-16 of ECX bytes at ESI.
crc16:  push    ecx
        push    edx
        push    esi
        xor     eax, eax
.byte:  xor     ah, [esi]
        inc     esi
        mov     dl, 8
.bit:   shl     ax, 1
        jnc     .next
        xor     ax, 0x1021
.next:  dec     dl
        jnz     .bit
        loop    .byte
        pop     esi
        pop     edx
        pop     ecx
        ret

section .data
ticks:  dd      0
