; Reading characters, lines and blocks.

%include "libc.inc"
extern stdin, realloc, __peek

; Takes a byte from stream EBX into EAX. At the end, sets SF and gives EOF.
routine take_byte
        call    __peek
        test    eax, eax
        js      .done
        inc     dword [ebx + FILE.next]
        test    eax, eax
.done:  ret

function fgetc, .stream
        mov     ebx, [ebp + .stream]
        call    take_byte
        return
alias getc, fgetc

function getchar
        invoke  fgetc, [stdin]
        return

function ungetc, .character, .stream
        mov     ebx, [ebp + .stream]
        mov     edx, [ebx + FILE.next]
        or      eax, EOF
        cmp     [ebp + .character], eax
        je      .done
        cmp     edx, [ebx + FILE.buffer]
        jbe     .done
        movzx   eax, byte [ebp + .character]
        mov     [edx - 1], al
        dec     dword [ebx + FILE.next]
        and     byte [ebx + FILE.flags], ~AT_END
.done:  return

function fgets, .buffer, .size, .stream
        mov     ebx, [ebp + .stream]
        mov     edi, [ebp + .buffer]
        mov     esi, [ebp + .size]
        test    esi, esi
        jle     .nothing
.next:  dec     esi
        jz      .finish
        call    take_byte
        js      .at_end
        stosb
        cmp     al, 10
        jne     .next
.at_end:
        cmp     edi, [ebp + .buffer]
        je      .nothing
.finish:
        mov     byte [edi], 0
        mov     eax, [ebp + .buffer]
        return
.nothing:
        xor     eax, eax
        return

function gets, .buffer
        mov     ebx, [stdin]
        mov     edi, [ebp + .buffer]
        call    __peek
        inc     eax
        jz      .done                   ; at the end, with a null pointer
.next:  call    take_byte
        js      .finish
        cmp     al, 10
        je      .finish
        stosb
        jmp     .next
.finish:
        mov     byte [edi], 0
        mov     eax, [ebp + .buffer]
.done:  return

function getline, .buffer, .size, .stream
.LEAST  equ     120
        mov     ebx, [ebp + .stream]
        mov     edi, [ebp + .buffer]
        xor     esi, esi                ; the length so far
.next:  mov     edx, [ebp + .size]
        lea     eax, [esi + 2]
        cmp     dword [edi], 0
        je      .grow
        cmp     eax, [edx]
        jbe     .read
.grow:  lea     eax, [esi * 2 + .LEAST]
        push    eax
        invoke  realloc, [edi], eax
        test    eax, eax
        jz      .nothing
        mov     [edi], eax
        mov     edx, [ebp + .size]
        pop     dword [edx]
.read:  call    take_byte
        js      .finish
        mov     edx, [edi]
        mov     [edx + esi], ax         ; the byte, and a zero after it
        inc     esi
        cmp     al, 10
        jne     .next
.finish:
        mov     eax, esi
        test    eax, eax
        jnz     .done
.nothing:
        or      eax, EOF
.done:  return

function fread, .buffer, .size, .count, .stream
        mov     ebx, [ebp + .stream]
        mov     edi, [ebp + .buffer]
        mov     eax, [ebp + .size]
        imul    eax, [ebp + .count]
        mov     ecx, eax
        jecxz   .done
.next:  call    take_byte
        js      .finish
        stosb
        loop    .next
.finish:
        mov     eax, edi
        sub     eax, [ebp + .buffer]
        xor     edx, edx
        div     dword [ebp + .size]
.done:  return
