; Functions on blocks of bytes.

%include "libc.inc"

function memmove, .to, .from, .count
        mov     edi, [ebp + .to]
        mov     esi, [ebp + .from]
        mov     ecx, [ebp + .count]
        mov     eax, edi
        sub     eax, esi
        cmp     eax, ecx
        jae     .copy
        lea     esi, [esi + ecx - 1]    ; the target begins inside the source, so start from the end
        lea     edi, [edi + ecx - 1]
        std
.copy:  rep     movsb
        cld
        mov     eax, [ebp + .to]
        return
alias memcpy, memmove

function memset, .to, .value, .count
        mov     edi, [ebp + .to]
        mov     eax, [ebp + .value]
        mov     ecx, [ebp + .count]
        rep     stosb
        mov     eax, [ebp + .to]
        return

function memcmp, .first, .second, .count
        mov     esi, [ebp + .first]
        mov     edi, [ebp + .second]
        mov     ecx, [ebp + .count]
        xor     eax, eax                ; which also sets ZF, for a count of 0
        repe    cmpsb
        je      .done
        sbb     eax, eax
        or      eax, 1
.done:  return

function memchr, .block, .value, .count
        mov     edi, [ebp + .block]
        mov     eax, [ebp + .value]
        mov     ecx, [ebp + .count]
        jecxz   .none
        repne   scasb
        lea     eax, [edi - 1]
        je      .done
.none:  xor     eax, eax
.done:  return
