; The first ATA disk, polled. Routines keep all registers but their result, and set the carry flag on failure.

SECTOR_SIZE     equ 512

ATA_DATA        equ 0x1F0
ATA_COUNT       equ 0x1F2
ATA_LBA         equ 0x1F3               ; three ports, lowest byte first
ATA_DRIVE       equ 0x1F6
ATA_COMMAND     equ 0x1F7               ; reads as the status

ATA_READ        equ 0x20
ATA_WRITE       equ 0x30
ATA_IDENTIFY    equ 0xEC
ATA_ERROR       equ 0x01                ; status bits
ATA_WANTS_DATA  equ 0x08
ATA_BUSY        equ 0x80

section .text
; EAX = the number of sectors, or 0 without a disk.
disk_size:
        push    ecx
        mov     cl, ATA_IDENTIFY
        xor     eax, eax
        call    read_reply
        cmovnc  eax, [sector + 120]
        pop     ecx
        ret

; Reads sector EAX into `sector`.
read_sector:
        push    ecx
        mov     cl, ATA_READ
        call    read_reply
        pop     ecx
        ret

; Writes `sector` to sector EAX.
write_sector:
        pushad
        mov     cl, ATA_WRITE
        call    start_command
        jc      .done
        mov     esi, sector
        rep outsw
        call    wait_for_disk
        shr     al, 1                   ; the error bit becomes the carry
.done:  popad
        ret

; Runs command CL on sector EAX, and reads its reply into `sector`.
read_reply:
        pushad
        call    start_command
        jc      .done
        mov     edi, sector
        rep insw
.done:  popad
        ret

; Starts command CL on sector EAX, and readies DX and ECX for moving its data. Changes EAX and EBX.
start_command:
        mov     ebx, eax
        out_byte ATA_DRIVE, 0xE0        ; the first drive, addressed by sector number
        out_byte ATA_COUNT, 1
        out_byte ATA_LBA, bl
        out_byte ATA_LBA + 1, bh
        shr     ebx, 16
        out_byte ATA_LBA + 2, bl
        out_byte ATA_COMMAND, cl
        call    wait_for_disk
        mov     dx, ATA_DATA
        mov     ecx, SECTOR_SIZE / 2
        and     al, ATA_ERROR | ATA_WANTS_DATA
        xor     al, ATA_WANTS_DATA
        neg     al                      ; sets the carry unless AL is 0
        ret

; AL = the status, once the disk is not busy. Changes DX.
wait_for_disk:
        mov     dx, ATA_COMMAND
.poll:  in      al, dx
        cmp     al, 0xFF                ; an empty bus, which would look busy for ever
        je      .done
        test    al, ATA_BUSY
        jnz     .poll
.done:  ret

section .data
sector: times SECTOR_SIZE db 0
