; Two macros that the whole kernel uses.

; Writes a byte to an I/O port, using AL and DX.
%macro out_byte 2
        mov     al, %2
        mov     dx, %1
        out     dx, al
%endmacro

; log `format`, VALUE...: prints 32-bit values as %d (decimal), %x (hexadecimal) or %s (the text there).
%macro log 1-*
section .data
%%format: db    %1, 0
section .text
%rep %0 - 1
%rotate -1
        push    dword %1
%endrep
        push    %%format
        call    print_formatted
        lea     esp, [esp + 4 * %0]     ; unlike ADD, this keeps the flags
%endmacro
