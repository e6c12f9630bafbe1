; Macros for writing the teaching kernel's programs and laying them out on its disk.

%include "abi.inc"

bits 32

section directory start=0
        dd      DISK_MAGIC
        times NAME_SIZE - 4 db 0

; program NAME: adds a name to the directory, and starts that program's page.
%macro program 1
section directory
%defstr %%text %1
%%name: db      %%text
        times NAME_SIZE - 1 - ($ - %%name) db 0
        db      0
section %1_page align=PAGE_SIZE vstart=USER_CODE
%1:
%endmacro

; Ends a program, and fills up its page.
%macro end_program 0
        mov     eax, SYS_EXIT
        int     SYSCALL_VECTOR
        times PAGE_SIZE - ($ - $$) db 0
%endmacro

; write ADDRESS, COUNT. These three macros change EAX to EDX.
%macro write 2
        mov     ecx, %2
        mov     ebx, %1
        mov     eax, SYS_WRITE
        int     SYSCALL_VECTOR
%endmacro

; print "text", 10
%macro print 1+
        jmp     %%end
%%text: db      %1
%%end:  write   %%text, %%end - %%text
%endmacro

; print_dec VALUE
%macro print_dec 1
        mov     eax, %1
        mov     ebx, 10
        xor     ecx, ecx
%%digit:
        xor     edx, edx
        div     ebx
        add     dl, '0'
        dec     esp                     ; the last digit comes first, so the text grows down the stack
        mov     [esp], dl
        inc     ecx
        test    eax, eax
        jnz     %%digit
        write   esp, ecx
        add     esp, ecx
%endmacro
