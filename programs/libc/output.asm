; Writing characters, strings and blocks.

%include "libc.inc"
extern stdout, strlen, __write

function fputc, .character, .stream
        mov     ebx, [ebp + .stream]
        lea     esi, [ebp + .character]
        mov     ecx, 1
        call    __write
        sbb     eax, eax                ; EOF if it failed
        or      al, [esi]
        return
alias putc, fputc

function putchar, .character
        invoke  fputc, [ebp + .character], [stdout]
        return

function fputs, .text, .stream
        mov     ebx, [ebp + .stream]
        mov     esi, [ebp + .text]
        invoke  strlen, esi
        mov     ecx, eax
        call    __write
        sbb     eax, eax
        or      eax, 1
        return

function puts, .text
        invoke  fputs, [ebp + .text], [stdout]
        invoke  putchar, 10
        test    eax, eax
        js      .done
        invoke  strlen, [ebp + .text]
        inc     eax
.done:  return

function fwrite, .buffer, .size, .count, .stream
        mov     ebx, [ebp + .stream]
        mov     esi, [ebp + .buffer]
        mov     eax, [ebp + .size]
        imul    eax, [ebp + .count]
        mov     ecx, eax
        jecxz   .done
        call    __write
        xor     edx, edx
        div     dword [ebp + .size]
.done:  return
