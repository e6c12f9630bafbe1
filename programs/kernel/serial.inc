; The 16550 serial port, polled. Each byte carries a parity bit, and a damaged line is asked for again.

COM1_DATA       equ 0x3F8
COM1_FIFO       equ 0x3FA
COM1_LINE       equ 0x3FB
COM1_MODEM      equ 0x3FC
COM1_STATUS     equ 0x3FD

BYTE_WAITING    equ 0x01                ; bits of COM1_STATUS
LINE_ERRORS     equ 0x1E                ; overrun, parity, framing, break
ROOM_TO_SEND    equ 0x20
ALL_SENT        equ 0x40

section .text
init_serial:
        pushad
        out_byte COM1_LINE, 0x1B        ; 8 data bits, even parity, 1 stop bit; the speed stays as it is
        out_byte COM1_FIFO, 0x01        ; 16 bytes can wait, which is more than come in one tick
        popad
        ret

; AL = the line status. Reading it clears its error bits, so they are remembered here.
line_status:
        push    edx
        mov     dx, COM1_STATUS
        in      al, dx
        or      [line_damage], al
        pop     edx
        ret

; Sends AL.
put_char:
        pushad
        mov     ah, al
.wait:  call    line_status
        test    al, ROOM_TO_SEND
        jz      .wait
        out_byte COM1_DATA, ah
        popad
        ret

; Waits until the last bit has left.
flush_serial:
        push    eax
.wait:  call    line_status
        test    al, ALL_SENT
        jz      .wait
        pop     eax
        ret

; Takes what has arrived. ECX = the length of a whole, undamaged line now in `line`, or 0.
poll_line:
        push    eax
        push    edx
        out_byte COM1_MODEM, 0x03       ; DTR and RTS: ready to receive
.next:  xor     ecx, ecx
        call    line_status
        test    al, BYTE_WAITING
        jz      .done
        mov     dx, COM1_DATA
        in      al, dx
        mov     edx, [ticks]
        mov     [last_heard], edx
        cmp     al, 13                  ; a terminal's Enter key
        jne     .store
        mov     al, 10
.store: mov     ecx, [line_length]
        mov     [line + ecx], al
        inc     ecx
        mov     [line_length], ecx
        cmp     al, 10
        je      .ended
        cmp     ecx, LINE_SIZE
        jb      .next
.ended: mov     dword [line_length], 0
        test    byte [line_damage], LINE_ERRORS
        jz      .done
        mov     byte [line_damage], 0
        log     `kernel: serial error; send that line again\n`
        jmp     .next
.done:  pop     edx
        pop     eax
        ret

section .bss
line:           resb LINE_SIZE
line_length:    resd 1
line_damage:    resd 1
last_heard:     resd 1                  ; the tick of the latest input
