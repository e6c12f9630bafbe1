; The test program of the serial lab. Your code goes in link.asm.
; Each line of input is a command letter, a space and a text; the other end's bytes follow the line.

%include "multiboot.inc"

MAX_MESSAGE     equ 64
PATIENCE        equ 1000                ; looks at the port that make a time-out

section .text
main:   call    get_byte
        jc      .done
        cmp     al, ' '
        jbe     main
        push    eax
        call    read_text
        pop     eax
        cmp     al, 'c'
        je      .crc
        cmp     al, 'f'
        je      .frame
        cmp     al, 's'
        je      .send
        cmp     al, 't'
        je      .twice
        cmp     al, 'r'
        je      .receive
        mov     esi, unknown_text
        call    put_text
.done:  mov     al, 0
        ret

.crc:   call    crc16
        call    put_hex
        mov     al, 10
        call    put_byte
        jmp     main

.frame: mov     al, '0'
        call    send_frame
        jmp     main

.twice: pushad                          ; no command can follow a time-out, so this one sends again by itself
        call    .send_once
        popad
.send:  call    .send_once
        jmp     main

.send_once:
        call    send_message
        mov     esi, sent_text
        jnc     put_text
        mov     esi, gave_up_text
        jmp     put_text

.report:
        call    put_text
        jmp     main

.receive:
        mov     edi, message_buffer
        call    receive_message
        mov     esi, silence_text
        jc      .report
        mov     word [message_buffer + ecx], 10
        mov     esi, got_text
        call    put_text
        mov     esi, message_buffer
        call    put_text
        jmp     .receive

; Reads the rest of the line. ESI = the text after its first space, and ECX = its length.
read_text:
        mov     esi, message_buffer
        xor     ecx, ecx
.next:  call    get_byte
        jc      .done
        cmp     al, 10
        je      .done
        cmp     al, 13
        je      .next
        cmp     ecx, MAX_MESSAGE
        ja      .next
        mov     [esi + ecx], al
        inc     ecx
        jmp     .next
.done:  jecxz   .empty
        inc     esi
        dec     ecx
.empty: ret

; AL = the next byte from the line. Sets the carry flag on a time-out. Keeps the other registers.
get_byte:
        push    ecx
        push    edx
        mov     ecx, PATIENCE
        mov     dx, COM1_STATUS
.poll:  in      al, dx
        test    al, BYTE_WAITING
        loopz   .poll
        stc
        jz      .done
        mov     dx, COM1_DATA
        in      al, dx
        clc
.done:  pop     edx
        pop     ecx
        ret

; Sends AX as four hex digits. Keeps all registers.
put_hex:
        pushad
        mov     ebx, eax
        mov     ecx, 4
.digit: rol     bx, 4
        mov     eax, ebx
        and     eax, 15
        mov     al, [hex_digits + eax]
        call    put_byte
        loop    .digit
        popad
        ret

; AX = the value of the four hex digits at ESI. Sets the carry flag if they are not all 0-9 or A-F.
; Keeps the other registers.
parse_hex:
        pushad
        mov     edx, 4
        xor     ebp, ebp                ; counts what is no digit
.digit: lodsb
        mov     edi, hex_digits
        mov     ecx, 16
        repne scasb
        je      .add
        inc     ebp
.add:   sub     edi, hex_digits + 1
        shl     ebx, 4
        or      ebx, edi
        dec     edx
        jnz     .digit
        mov     [esp + 28], bx          ; where POPAD finds AX
        neg     ebp                     ; sets the carry unless it is 0
        popad
        ret

section .data
hex_digits:     db "0123456789ABCDEF"
sent_text:      db "sent", 10, 0
gave_up_text:   db "gave up", 10, 0
got_text:       db " got ", 0
silence_text:   db " silence", 10, 0
unknown_text:   db "unknown command", 10, 0
message_buffer: times MAX_MESSAGE + 2 db 0

section .text
%include "link.asm"
