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
crc16:
        ; TODO
        ret

; Sends one frame with the sequence digit in AL and the message of ECX bytes at ESI.
send_frame:
        ; TODO
        ret

; Sends the message of ECX bytes at ESI until it is acknowledged. Sets the carry flag on giving up.
send_message:
        ; TODO
        stc
        ret

; Waits for the next new message, and puts it at EDI and its length in ECX.
; Sets the carry flag on a time-out.
receive_message:
        ; TODO
        stc
        ret
