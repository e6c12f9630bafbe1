; Printing for Linux programs. Every macro keeps all registers and flags.
;
;   print "text", 10            constant bytes; 10 ends the line
;   print_char VALUE            the low byte of a 32-bit value, as a character
;   print_dec VALUE             a 32-bit value in decimal
;   print_hex VALUE, DIGITS     its lowest DIGITS hexadecimal digits
;   print_bin VALUE, DIGITS     its lowest DIGITS bits
;   exit STATUS                 ends the program

bits 32

SYS_EXIT        equ 1
SYS_WRITE       equ 4
STDOUT          equ 1

%macro print 1+
section .rodata
%%text: db %1
%%end:
section .text
        pushad
        mov     ecx, %%text
        mov     edx, %%end - %%text
        call    write_bytes
        popad
%endmacro

%macro print_char 1
        pushad
        push    dword %1
        mov     ecx, esp
        mov     edx, 1
        call    write_bytes
        pop     eax
        popad
%endmacro

%macro print_in_base 3
        pushad
        mov     eax, %1
        mov     ebx, %2
        mov     esi, %3
        call    write_number
        popad
%endmacro

%macro print_dec 1
        print_in_base %1, 10, 0
%endmacro

%macro print_hex 2
        print_in_base %1, 16, %2
%endmacro

%macro print_bin 2
        print_in_base %1, 2, %2
%endmacro

%macro exit 1
        mov     ebx, %1
        mov     eax, SYS_EXIT
        int     0x80
%endmacro

section .text

; Writes EDX bytes from address ECX.
write_bytes:
        mov     eax, SYS_WRITE
        mov     ebx, STDOUT
        int     0x80
        ret

; Writes EAX in base EBX: exactly ESI digits, or as many as it has if ESI is 0.
write_number:
        pushfd
        mov     ebp, esp
        mov     ecx, esp                ; division gives the last digit first, so build the text backwards
        sub     esp, 32
.digit: xor     edx, edx
        div     ebx
        add     dl, '0'
        cmp     dl, '9'
        jbe     .store
        add     dl, 'A' - '9' - 1
.store: dec     ecx
        mov     [ecx], dl
        dec     esi
        jg      .digit
        jz      .done
        test    eax, eax
        jnz     .digit
.done:  mov     edx, ebp
        sub     edx, ecx
        call    write_bytes
        mov     esp, ebp
        popfd
        ret
