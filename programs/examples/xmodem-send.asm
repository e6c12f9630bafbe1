; Bare metal: sends a file by XMODEM-CRC, and repeats each packet until it is acknowledged.
;
; The file is the whole disk, or a short text if there is no disk.
; Start it, and point a receiver such as `rx -c FILE` at the terminal that it names:
;   syndrome run xmodem-send --serial pty --fault flip,serial=40,dir=tx,bits=2

%include "multiboot.inc"
%include "xmodem.inc"
%include "disk.inc"

PATIENCE equ    15 * SECOND             ; longer than a receiver's, so that the two never speak at once

section .text
main:   call    init_line
        call    wait_for_receiver
        call    disk_size
        mov     edi, eax
        test    edi, edi
        jnz     .disk
        mov     esi, sample
        call    send_packet
        jmp     .end

.disk:  xor     eax, eax
.sector:
        call    read_sector
        jc      give_up
        mov     esi, sector
.packet:
        call    send_packet
        add     esi, PACKET_DATA
        cmp     esi, sector + SECTOR_SIZE
        jb      .packet
        inc     eax
        cmp     eax, edi
        jb      .sector

        ; Every packet is acknowledged by now. A receiver leaves after its last ACK, and cannot
        ; repeat it if it is lost, so do not insist on that one.
.end:   mov     ebp, 5
.again: mov     al, EOT
        call    put_byte
        mov     ecx, 2 * SECOND
        call    get_byte
        jc      .silent
        cmp     al, ACK
        je      .done
.silent:
        dec     ebp
        jnz     .again
.done:  mov     al, 0
        ret

; The receiver begins: with C for a CRC, or with NAK for the older 8-bit checksum.
wait_for_receiver:
        mov     ecx, 60 * SECOND
        call    get_byte
        jc      give_up
        mov     [request], al
        cmp     al, WANT_CRC
        je      drain                   ; it may have called several times
        cmp     al, NAK
        je      drain
        call    exit_if_cancelled
        jmp     wait_for_receiver

; Sends the data at ESI as the next packet, as often as it takes.
send_packet:
        pushad
        inc     byte [number]
        mov     ebp, MAX_TRIES
.again: mov     al, SOH
        call    put_byte
        mov     al, [number]
        call    put_byte
        not     al
        call    put_byte
        xor     ecx, ecx
        xor     ebx, ebx
.data:  mov     al, [esi + ecx]
        call    put_byte
        add     bl, al
        inc     ecx
        cmp     ecx, PACKET_DATA
        jb      .data
        mov     al, bl
        cmp     byte [request], WANT_CRC
        jne     .last
        call    crc16
        xchg    al, ah
        call    put_byte
        mov     al, ah
.last:  call    put_byte
        call    get_answer
        jne     .again
        popad
        ret

; Sets the zero flag if the answer is ACK. Anything else, or nothing, uses up one of EBP tries.
; A damaged ACK thus repeats a good packet, which the receiver knows by its number.
get_answer:
        mov     ecx, PATIENCE
        call    get_byte
        jc      .refused
        cmp     al, ACK
        je      .done
        call    exit_if_cancelled
        call    drain
.refused:
        dec     ebp
        jz      give_up
.done:  ret

section .data
request: db     0
number: db      0
sample: db      "This text crossed a serial line in one XMODEM packet.", 10
        times PACKET_DATA - ($ - sample) db 0x1A        ; XMODEM pads with Ctrl-Z
