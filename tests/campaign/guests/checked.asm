; Keeps a value twice, and trusts the copy when they differ. Markers name the ways in which it can end.
global _start

section .data
state:  db      7
copy:   db      7
result: db      1
index:  db      0
end:

section .text
_start: mov     al, [state]
        cmp     al, [copy]
        je      check
noticed:
        mov     al, [copy]
check:  movzx   ebx, byte [index]
        cmp     byte [end + ebx - 1], 0x55      ; reads past the segment unless the index is 0
        cmp     byte [result], 1
        jne     wrong
        mov     bl, al
        mov     eax, 1
done:   int     0x80
wrong:  jmp     $
