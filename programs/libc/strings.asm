; Measuring, copying and comparing strings, which end with a zero.

%include "libc.inc"
extern malloc, memcpy, memset, tolower

function strlen, .text
        mov     edi, [ebp + .text]
        xor     eax, eax
        or      ecx, -1
        repne   scasb
        not     ecx
        lea     eax, [ecx - 1]
        return

function strnlen, .text, .most
        mov     edi, [ebp + .text]
        mov     ecx, [ebp + .most]
        xor     eax, eax
        jecxz   .done
        repne   scasb
        sete    al                      ; the zero does not count
        sub     edi, eax
        mov     eax, edi
        sub     eax, [ebp + .text]
.done:  return

function strcpy, .to, .from
        mov     edi, [ebp + .to]
        mov     esi, [ebp + .from]
.next:  lodsb
        stosb
        test    al, al
        jnz     .next
        mov     eax, [ebp + .to]
        return

function strncpy, .to, .from, .size
        invoke  strnlen, [ebp + .from], [ebp + .size]
        mov     ebx, eax
        invoke  memcpy, [ebp + .to], [ebp + .from], ebx
        add     eax, ebx
        mov     ecx, [ebp + .size]
        sub     ecx, ebx
        invoke  memset, eax, 0, ecx
        mov     eax, [ebp + .to]
        return

function strcat, .to, .from
        invoke  strncat, [ebp + .to], [ebp + .from], -1
        return

function strncat, .to, .from, .most
        invoke  strnlen, [ebp + .from], [ebp + .most]
        mov     ebx, eax
        invoke  strlen, [ebp + .to]
        add     eax, [ebp + .to]
        invoke  memcpy, eax, [ebp + .from], ebx
        mov     byte [eax + ebx], 0
        mov     eax, [ebp + .to]
        return

function strdup, .text
        invoke  strndup, [ebp + .text], -1
        return

function strndup, .text, .most
        invoke  strnlen, [ebp + .text], [ebp + .most]
        lea     ebx, [eax + 1]
        invoke  malloc, ebx
        test    eax, eax
        jz      .done
        dec     ebx
        mov     byte [eax + ebx], 0
        invoke  memcpy, eax, [ebp + .text], ebx
.done:  return

function strcmp, .first, .second
        invoke  strncmp, [ebp + .first], [ebp + .second], -1
        return

function strncmp, .first, .second, .most
        mov     esi, [ebp + .first]
        mov     edi, [ebp + .second]
        mov     ecx, [ebp + .most]
        xor     eax, eax
        jecxz   .done
.next:  cmpsb
        jne     .differ
        cmp     [esi - 1], al
        loopne  .next
        jmp     .done
.differ:
        sbb     eax, eax
        or      eax, 1
.done:  return

function strcasecmp, .first, .second
        invoke  strncasecmp, [ebp + .first], [ebp + .second], -1
        return

function strncasecmp, .first, .second, .most
        mov     esi, [ebp + .first]
        mov     edi, [ebp + .second]
        xor     eax, eax
        push    dword [ebp + .most]
.next:  sub     dword [esp], 1
        jc      .done
        movzx   eax, byte [edi]
        invoke  tolower, eax
        mov     ebx, eax
        movzx   eax, byte [esi]
        invoke  tolower, eax
        inc     esi
        inc     edi
        sub     eax, ebx
        jnz     .done
        test    ebx, ebx
        jnz     .next
.done:  return
