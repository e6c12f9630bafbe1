; A boot sector that sleeps between timer ticks, copies a sector, and leaves its result on the screen.
bits 16
org 0x7C00
_start: xor     ax, ax
        mov     ds, ax
        mov     es, ax
        mov     word [8 * 4], tick
        mov     [8 * 4 + 2], ax
        mov     al, 0x34                ; a tick about every 170 steps
        out     0x43, al
        mov     al, 2
        out     0x40, al
        mov     al, 0
        out     0x40, al
        sti
sleep:  hlt
        cmp     byte [state], 2
        jb      sleep
        cli

        mov     bx, 0x8000
        mov     ax, 0x0201              ; read sector 1
        mov     cx, 2
        xor     dh, dh
        int     0x13
        jnc     copy
retry:  mov     ax, 0x0201
        int     0x13
copy:   mov     al, [state + 1]
        add     [bx], al
        mov     ax, 0x0301              ; write sector 2
        inc     cx
        int     0x13

        push    word 0xB800
        pop     es
        mov     al, [state + 2]
        mov     [es:0], al
        times 12 nop
        hlt

tick:   inc     byte [state]
        push    ax
        mov     al, 0x20
        out     0x20, al
        pop     ax
        iret

align 16
state:  db      0, 3, "A", 0
end:
        times 510 - ($ - $$) db 0
        dw      0xAA55
        times 3 * 512 db 0x5A
