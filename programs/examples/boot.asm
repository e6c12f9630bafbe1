; A boot sector: loads the next sector with the BIOS and prints the text in it.
;
; The disk's CRC notices a flipped bit, and the BIOS reports that the read failed:
;   syndrome run boot --fault flip,disk=1,bits=0

bits 16
org 0x7C00

start:  xor     ax, ax
        mov     ds, ax
        mov     es, ax
        mov     ss, ax
        mov     sp, start               ; the stack grows down from this code
        cld

        mov     ax, 0x0201              ; read one sector from the boot drive, which the BIOS left in DL:
        mov     cx, 0x0002              ; cylinder 0, sector 2 (it counts from 1),
        mov     dh, 0                   ; head 0,
        mov     bx, message             ; to ES:BX
        int     0x13
        mov     si, message
        jnc     print
        mov     si, failure

print:  lodsb
        test    al, al
        jz      halt
        mov     ah, 0x0E                ; print the character in AL
        mov     bx, 0x0007              ; on page 0, in grey
        int     0x10
        jmp     print

halt:   cli
        hlt
        jmp     halt

failure: db     "Disk error", 13, 10, 0

        times 510 - ($ - $$) db 0
        dw      0xAA55                  ; marks the sector as bootable

message: db     "Hello from the second sector", 13, 10, 0
        times 1024 - ($ - $$) db 0
