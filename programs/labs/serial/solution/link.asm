; Lab 4: reliable transfer over a noisy serial line. A routine may change any register but ESP.

ESCAPE          equ 0x5C                ; the backslash
MAX_FRAME       equ 1 + MAX_MESSAGE + 4 ; sequence digit, message and CRC, without escapes
MAX_SENDS       equ 4

section .data
send_digit:     db '0'                  ; of the next message to send
due_digit:      db '0'                  ; of the next new message to arrive
frame:          times MAX_FRAME db 0

section .text

; AX = the CRC-16 of the ECX bytes at ESI.
crc16:  xor     eax, eax
        jecxz   .done
.byte:  xor     ah, [esi]
        inc     esi
        mov     dl, 8
.bit:   add     ax, ax
        jnc     .next
        xor     ax, 0x1021
.next:  dec     dl
        jnz     .bit
        loop    .byte
.done:  ret

; Sends one frame with the sequence digit in AL and the message of ECX bytes at ESI.
send_frame:
        lea     ebx, [ecx + 1]
        mov     edi, frame
        stosb
        rep movsb
        mov     al, '['
        call    put_byte
        mov     esi, frame
        mov     ecx, ebx
.byte:  lodsb
        cmp     al, '['                 ; the three special bytes are neighbours
        jb      .plain
        cmp     al, ']'
        ja      .plain
        mov     ah, al
        mov     al, ESCAPE
        call    put_byte
        mov     al, ah
        xor     al, 0x20
.plain: call    put_byte
        loop    .byte
        mov     esi, frame
        mov     ecx, ebx
        call    crc16
        call    put_hex
        mov     al, ']'
        call    put_byte
        mov     al, 10
        jmp     put_byte

; Sends the message of ECX bytes at ESI until it is acknowledged. Sets the carry flag on giving up.
send_message:
        mov     ebp, MAX_SENDS
.send:  pushad
        mov     al, [send_digit]
        call    send_frame
        popad
        call    get_byte
        jc      .again
        cmp     al, '+'
        jne     .again
        xor     byte [send_digit], 1    ; also clears the carry
        ret
.again: dec     ebp
        jnz     .send
        stc
        ret

; Waits for the next new message, and puts it at EDI and its length in ECX.
; Sets the carry flag on a time-out.
receive_message:
        call    read_frame
        jc      .done
        sub     ebx, 5                  ; leaves the message's length
        cmp     ebx, MAX_MESSAGE        ; unsigned, so too short counts as too long
        ja      .refuse
        lea     esi, [frame + 1 + ebx]
        call    parse_hex
        jc      .refuse
        mov     ebp, eax
        mov     esi, frame
        lea     ecx, [ebx + 1]
        call    crc16
        cmp     ax, bp
        jne     .refuse

        mov     al, '+'
        call    put_byte
        mov     al, [frame]
        cmp     al, [due_digit]
        jne     receive_message         ; a repeat: our last answer was lost
        mov     esi, frame + 1
        mov     ecx, ebx
        rep movsb
        mov     ecx, ebx
        xor     byte [due_digit], 1
.done:  ret
.refuse:
        mov     al, '-'
        call    put_byte
        jmp     receive_message

; Reads what lies between the next brackets into `frame`, as far as it fits. EBX = its full length.
; Sets the carry flag on a time-out.
read_frame:
        call    get_byte
        jc      .done
        cmp     al, '['
        jne     read_frame
.start: xor     ebx, ebx
.plain: xor     dl, dl                  ; what to XOR the next byte with
.next:  call    get_byte
        jc      .done
        cmp     al, '['
        je      .start
        cmp     al, ']'
        je      .done
        cmp     al, ESCAPE
        jne     .store
        mov     dl, 0x20
        jmp     .next
.store: xor     al, dl
        inc     ebx
        cmp     ebx, MAX_FRAME
        ja      .plain
        mov     [frame + ebx - 1], al
        jmp     .plain
.done:  ret
