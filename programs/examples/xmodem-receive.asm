; Bare metal: receives a file by XMODEM-CRC, and asks again for each damaged packet.
;
; It writes the file to the disk, if there is one, and then prints its length and CRC-32.
; Start it, and point a sender such as `sx FILE` at the terminal that it names:
;   syndrome run xmodem-receive --serial pty --fault flip,serial=40,dir=rx,bits=2

%include "multiboot.inc"
%include "xmodem.inc"
%include "disk.inc"

section .text
main:   call    init_line
        call    disk_size
        mov     [disk_sectors], eax
        mov     bl, 1                   ; the number of the packet that is due
        mov     bh, WANT_CRC            ; what to say when it does not come
        mov     ebp, MAX_TRIES

ask:    dec     ebp
        js      give_up
        mov     al, bh
        call    put_byte
listen: mov     ecx, 3 * SECOND
        call    get_byte
        jc      ask
dispatch:
        mov     ecx, PACKET_DATA
        cmp     al, SOH
        je      packet
        mov     ecx, 1024
        cmp     al, STX
        je      packet
        cmp     al, EOT
        je      end_of_file
        call    exit_if_cancelled
damaged:
        call    drain
        jmp     ask

packet: call    read_packet
        jc      ask
        mov     al, [number]
        xor     al, [number + 1]
        cmp     al, 0xFF
        jne     damaged
        mov     esi, payload
        call    crc16
        xchg    al, ah
        cmp     ax, [payload + ecx]
        jne     damaged

        mov     al, bl
        sub     al, [number]
        jz      .new
        cmp     al, 1
        jne     give_up                 ; a packet is missing, and XMODEM cannot go back for it

        ; The last packet again, so our ACK was lost. Or it was only late, and the next packet is
        ; already on its way; a second ACK would then be taken for that one's.
        call    get_byte_soon
        jnc     dispatch
        jmp     .acknowledge
.new:   call    keep
        inc     bl
        mov     bh, NAK
        mov     ebp, MAX_TRIES
.acknowledge:
        mov     al, ACK
        call    put_byte
        jmp     listen

end_of_file:
        call    get_byte_soon           ; a real EOT comes alone; noise has a packet behind it
        jnc     damaged
        call    store_sector
.acknowledge:
        mov     al, ACK
        call    put_byte
        mov     ecx, SECOND             ; if that ACK is damaged, EOT comes again
        call    get_byte
        jc      report
        cmp     al, EOT
        je      .acknowledge

report: mov     esi, length_text
        call    put_text
        mov     eax, [length]
        call    put_decimal
        mov     esi, crc_text
        call    put_text
        mov     edx, [file_crc]
        not     edx
        mov     ecx, 8
.digit: rol     edx, 4
        mov     eax, edx
        and     eax, 15
        mov     al, [hex_digits + eax]
        call    put_byte
        loop    .digit
        mov     al, 10
        call    put_byte
        mov     al, 0
        ret

; Reads the rest of a packet that has ECX bytes of data. Sets the carry flag if it stops short.
read_packet:
        pushad
        lea     ebx, [ecx + 4]
        mov     edi, number
        mov     ecx, SECOND / 2
.next:  call    get_byte
        jc      .done
        stosb
        dec     ebx
        jnz     .next
.done:  popad
        ret

; Adds ECX bytes at ESI to the file.
keep:   lodsb
        mov     edx, [filled]
        mov     [sector + edx], al
        inc     dword [filled]
        inc     dword [length]
        xor     [file_crc], al
        mov     dl, 8
.bit:   shr     dword [file_crc], 1     ; CRC-32 takes the lowest bit first
        jnc     .next
        xor     dword [file_crc], 0xEDB88320
.next:  dec     dl
        jnz     .bit
        cmp     dword [filled], SECTOR_SIZE
        jb      .more
        call    store_sector
.more:  loop    keep
        ret

; Writes out the bytes that `sector` holds, if any, with zeros after them.
store_sector:
        pushad
        xor     edi, edi
        xchg    edi, [filled]
        test    edi, edi
        jz      .done
        cmp     dword [disk_sectors], 0
        je      .done
        mov     ecx, SECTOR_SIZE
        sub     ecx, edi
        add     edi, sector
        xor     eax, eax
        rep stosb
        mov     eax, [length]
        dec     eax
        shr     eax, 9
        call    write_sector
        jc      give_up                 ; the disk is full, or broken
.done:  popad
        ret

section .data
disk_sectors:   dd 0
length:         dd 0
filled:         dd 0
file_crc:       dd 0xFFFFFFFF
number:         db 0, 0                 ; the packet, without its first byte
payload:        times 1024 + 2 db 0
length_text:    db 10, "received ", 0
crc_text:       db " bytes, CRC-32 ", 0
hex_digits:     db "0123456789ABCDEF"
