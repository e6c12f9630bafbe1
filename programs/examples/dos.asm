; A DOS .COM program: changes letters to capitals with a mask, and prints through INT 21h.
;
; DOS prints until it meets a dollar sign. Flip that, and it runs on into the next text:
;   syndrome run dos --fault flip,mem=terminator,bits=2 --ecc none

bits 16
org 0x100

start:  mov     si, message
capitals:
        mov     al, [si]
        cmp     al, 'a'
        jb      .next
        cmp     al, 'z'
        ja      .next
        and     byte [si], 11011111b    ; in ASCII, bit 5 is all that tells a from A
.next:  inc     si
        cmp     si, terminator
        jb      capitals

        mov     ah, 0x09                ; print the text at DX
        mov     dx, message
        int     0x21
        mov     ax, 0x4C00              ; exit with status 0
        int     0x21

message:    db  "Hello from DOS", 13, 10
terminator: db  "$"
secret:     db  "Nobody should see this.", 13, 10, "$"
