; Finding things in strings.

%include "libc.inc"
extern strlen, strncmp

zeroed strtok_rest
        resd    1

function strchr, .text, .character
        mov     esi, [ebp + .text]
.next:  lodsb
        cmp     al, [ebp + .character]
        je      .found
        test    al, al
        jnz     .next
        mov     esi, 1
.found: lea     eax, [esi - 1]
        return

function strrchr, .text, .character
        mov     esi, [ebp + .text]
        mov     edi, 1
.next:  lodsb
        cmp     al, [ebp + .character]
        cmove   edi, esi
        test    al, al
        jnz     .next
        lea     eax, [edi - 1]
        return

function strstr, .text, .part
        invoke  strlen, [ebp + .part]
        mov     ebx, eax
        mov     esi, [ebp + .text]
.next:  invoke  strncmp, esi, [ebp + .part], ebx
        test    eax, eax
        jz      .done
        lodsb
        test    al, al
        jnz     .next
        xor     esi, esi
.done:  mov     eax, esi
        return

; The name, and the jump that goes on: `jnz` after a character of the set, `jz` after any other.
%macro span_function 2
function %1, .text, .set
        mov     esi, [ebp + .text]
        or      ebx, -1
.next:  inc     ebx
        movzx   eax, byte [esi + ebx]
        test    eax, eax
        jz      .done
        invoke  strchr, [ebp + .set], eax
        test    eax, eax
        %2      .next
.done:  mov     eax, ebx
        return
%endmacro

span_function strspn, jnz
span_function strcspn, jz

function strpbrk, .text, .set
        invoke  strcspn, [ebp + .text], [ebp + .set]
        add     eax, [ebp + .text]
        cmp     byte [eax], 0
        jne     .done
        xor     eax, eax
.done:  return

function strtok, .text, .separators
        invoke  strtok_r, [ebp + .text], [ebp + .separators], strtok_rest
        return

function strtok_r, .text, .separators, .rest
        mov     ebx, [ebp + .rest]
        mov     esi, [ebp + .text]
        test    esi, esi
        cmovz   esi, [ebx]
        invoke  strspn, esi, [ebp + .separators]
        add     esi, eax
        invoke  strcspn, esi, [ebp + .separators]
        lea     edi, [esi + eax]
        cmp     byte [edi], 0
        je      .last
        mov     byte [edi], 0
        inc     edi
.last:  mov     [ebx], edi
        test    eax, eax                ; an empty token is none
        cmovnz  eax, esi
        return
