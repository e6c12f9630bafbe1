; The main loop of a lab's test program. Each line of input is a command and up to three hex numbers.
; It jumps to the code after `command "NAME"` with the numbers in EAX, EBX and ECX. That code ends with RET.

%include "print.inc"
global _start

SYS_READ        equ 3

; A command is known by its first three letters.
%macro command 1
section .data
        dd      %1, %%code
section .text
%%code:
%endmacro

%macro end_commands 0
section .data
        dd      0
section .text
%endmacro

section .text
_start: call    read_char
        cmp     al, ' '
        jbe     _start
        xor     ebp, ebp
        xor     ecx, ecx
.name:  cmp     cl, 24
        jae     .skip
        shl     eax, cl
        or      ebp, eax
        add     cl, 8
.skip:  call    read_char
        cmp     al, ' '
        ja      .name

%rep 3
        call    read_hex
        push    edx
%endrep
        pop     ecx
        pop     ebx
        pop     eax
        mov     esi, command_table
.find:  cmp     ebp, [esi]
        je      .found
        add     esi, 8
        cmp     dword [esi], 0
        jne     .find
        print   "unknown command", 10
        exit    1
.found: call    [esi + 4]
        jmp     _start

; EDX = the next number on the line, or 0. AL is the latest character, before and after.
read_hex:
        xor     edx, edx
.space: cmp     al, ' '
        jne     .digit
        call    read_char
        jmp     .space
.digit: cmp     al, ' '
        jbe     .done
        cmp     al, '9'
        jbe     .add
        add     al, 9                   ; the low bits of A and a are 1
.add:   and     al, 15
        shl     edx, 4
        or      dl, al
        call    read_char
        jmp     .digit
.done:  ret

; EAX = the next character. The end of the input reads as one more line end, and then ends the program.
read_char:
        pushad
        mov     byte [character], 10
        mov     eax, SYS_READ
        xor     ebx, ebx
        mov     ecx, character
        mov     edx, 1
        int     0x80
        dec     eax
        popad
        jz      .done
        bts     dword [input_ended], 0
        jnc     .done
        exit    0
.done:  movzx   eax, byte [character]
        ret

section .data
character:      dd 0
input_ended:    dd 0
command_table:

section .text
