#include "textflag.h"

#define FOUR(name, bits) \
	DATA name<>+0(SB)/8, $bits; DATA name<>+8(SB)/8, $bits; DATA name<>+16(SB)/8, $bits; DATA name<>+24(SB)/8, $bits; \
	GLOBL name<>(SB), RODATA|NOPTR, $32

FOUR(toBits, 0xfff80008fff80008) // 8·start − 8·next
FOUR(allBits, 0x0000008800000088) // 8·(16 + the separator)
FOUR(exponentBits, 0x0000002000000020)
FOUR(wordBits, 64)
FOUR(lowByte, 0xff)
FOUR(lastPlace, 15)
FOUR(three, 3)
FOUR(minuses, 0x2d2d2d2d2d2d2d2d)
FOUR(zeros, 0x3030303030303030)
FOUR(nines, 0x0909090909090909)
FOUR(tensAndOnes, 0x010a010a010a010a)
FOUR(hundredsAndOnes, 0x0001006400010064)
FOUR(myriadsAndOnes, 0x0001271000012710)
FOUR(smallE, 0x20)
FOUR(zeroExponent, 0x30302b65) // e+00
FOUR(exponentMinus, 0x0600) // what − differs by from +
FOUR(exponentNines, 0x09090000)
FOUR(exponentTens, 0x010a0000)
FOUR(lastExact, 22)
FOUR(one, 1.0)
FOUR(tenTo8, 1e8)
FOUR(tenTo16, 1e16)

// The upper halves of the floats 1 to 1e7, whose lower halves are zero.
DATA tens<>+0(SB)/8, $0x402400003ff00000
DATA tens<>+8(SB)/8, $0x408f400040590000
DATA tens<>+16(SB)/8, $0x40f86a0040c38800
DATA tens<>+24(SB)/8, $0x416312d0412e8480
GLOBL tens<>(SB), RODATA|NOPTR, $32

// Each of the four lanes has a cell, as the 16 bytes that end with it: eight in head and eight in tail.
#define head Y0
#define tail Y1
#define inHead Y2 // masks of the bytes that are the cell's, and in the end of its digits
#define inTail Y3
#define markInHead Y4
#define markInTail Y5
#define faults Y6
#define signs Y7
#define unmarked Y10
#define decimals Y11
#define threes Y12
#define marks Y13
#define ones Y14
#define none Y15

// MINUS finds one in the byte that begins at a bit, takes it out of the mask, and leaves it in place of the bit.
#define MINUS(word, in, bit) \
	VMOVDQU  lowByte<>(SB), Y4; \
	VPSLLVQ  bit, Y4, bit; \
	VPCMPEQB minuses<>(SB), word, Y4; \
	VPAND    Y4, bit, bit; \
	VPXOR    bit, in, in

// DIGITS finds the mark, and turns all other bytes to their values, or to zero outside the cell.
#define DIGITS(word, in, mark) \
	VPCMPEQB marks, word, mark; \
	VPAND    in, mark, mark; \
	VPXOR    mark, in, in; \
	VPXOR    zeros<>(SB), word, word; \
	VPAND    in, word, word

// COUNT counts the bytes in two masks.
#define COUNT(a, b, to) \
	VPADDB  a, b, to; \
	VPABSB  to, to; \
	VPSADBW none, to, to

// BEFORE turns a mask of the mark into one of the bytes before it, or of none where there is no mark.
#define BEFORE(mark, absent) \
	VPADDQ ones, mark, Y9; \
	VPANDN Y9, mark, mark; \
	VPANDN mark, absent, mark

// CLOSE moves the bytes before the mark up into its place, and leaves them as they were in the mask.
#define CLOSE(word, before) \
	VPAND  word, before, before; \
	VPXOR  before, word, word; \
	VPSLLQ $8, before, Y9; \
	VPOR   Y9, word, word

// func numbersKernel(values []float64, text []byte, starts []uint16, stride, exponent int, mark byte) (count int, threeDecimals bool)
TEXT ·numbersKernel(SB), NOSPLIT, $0-105
	XORL CX, CX
	MOVB $0, threeDecimals+104(FP)
	CMPB ·accelerated(SB), $0
	JEQ  done
	MOVQ values_base+0(FP), DI
	MOVQ values_len+8(FP), DX
	MOVQ text_base+24(FP), SI
	MOVQ starts_base+48(FP), R8
	MOVQ stride+72(FP), R9
	ANDQ $-4, DX
	JEQ  done
	MOVQ exponent+80(FP), R13
	SUBQ $17, SI
	SUBQ R13, SI
	ADDQ R9, R9
	LEAQ (R9)(R9*2), R10
	MOVBLZX      mark+88(FP), AX
	VMOVD        AX, X13
	VPBROADCASTB X13, marks
	VPCMPEQB     ones, ones, ones
	VPXOR        none, none, none
	VPXOR        threes, threes, threes

four:
	MOVWLZX     2(R8), AX
	MOVWLZX     2(R8)(R9*1), BX
	MOVWLZX     2(R8)(R9*2), R11
	MOVWLZX     2(R8)(R10*1), R12
	VMOVDQU     (SI)(AX*1), X8
	VMOVDQU     (SI)(BX*1), X9
	VINSERTI128 $1, (SI)(R11*1), Y8, Y8
	VINSERTI128 $1, (SI)(R12*1), Y9, Y9
	VPUNPCKLQDQ Y9, Y8, head
	VPUNPCKHQDQ Y9, Y8, tail

	// Y7 is the bit of head at which the cell begins, and Y8 that of tail. A shift that is out of range gives zero.
	VMOVD     (R8), X7
	VPINSRD   $1, (R8)(R9*1), X7, X7
	VPINSRD   $2, (R8)(R9*2), X7, X7
	VPINSRD   $3, (R8)(R10*1), X7, X7
	VPMADDWD  toBits<>(SB), X7, X7
	VPADDD    allBits<>(SB), X7, X7
	TESTQ     R13, R13
	JEQ       masks
	VPADDD    exponentBits<>(SB), X7, X7

masks:
	VPMOVSXDQ X7, Y7
	VPSRLQ    $63, Y7, faults // too long
	VPSLLVQ   Y7, ones, inHead
	VPSUBUSW  wordBits<>(SB), Y7, Y8
	VPSLLVQ   Y8, ones, inTail
	VPSUBQ    wordBits<>(SB), Y7, Y8

	MINUS(head, inHead, Y7)
	MINUS(tail, inTail, Y8)
	VPOR     Y8, Y7, Y7
	VPCMPEQQ none, Y7, Y7
	VPXOR    ones, Y7, Y7
	VPSLLQ   $63, Y7, signs

	DIGITS(head, inHead, markInHead)
	DIGITS(tail, inTail, markInTail)
	VPOR     inHead, inTail, Y8
	VPCMPEQQ none, Y8, Y8
	VPOR     Y8, faults, faults // no digit
	VPMAXUB  head, tail, Y8
	VPSUBUSB nines<>(SB), Y8, Y8
	VPOR     Y8, faults, faults // not a digit
	COUNT(markInHead, markInTail, Y8)
	VPCMPEQQ none, Y8, unmarked
	VPSRLQ   $1, Y8, Y8
	VPOR     Y8, faults, faults // several marks

	VPCMPEQQ none, markInTail, Y8
	BEFORE(markInTail, Y8)
	BEFORE(markInHead, unmarked)
	COUNT(markInHead, markInTail, decimals)
	VPXOR    lastPlace<>(SB), decimals, decimals
	VPANDN   decimals, unmarked, decimals
	VPCMPEQQ three<>(SB), decimals, Y2
	TESTQ    R13, R13
	JEQ      check

	// The exponent is taken from the decimals, which must then be those of an exact power of ten.
	VMOVD      16(SI)(AX*1), X8
	VPINSRD    $1, 16(SI)(BX*1), X8, X8
	VPINSRD    $2, 16(SI)(R11*1), X8, X8
	VPINSRD    $3, 16(SI)(R12*1), X8, X8
	VPMOVZXDQ  X8, Y8
	VPOR       smallE<>(SB), Y8, Y8
	VPXOR      zeroExponent<>(SB), Y8, Y8
	VPCMPEQB   exponentMinus<>(SB), Y8, Y9
	VPAND      exponentMinus<>(SB), Y9, Y9
	VPXOR      Y9, Y8, Y8
	VPSUBUSB   exponentNines<>(SB), Y8, Y3
	VPOR       Y3, faults, faults
	VPOR       unmarked, faults, faults
	VPMADDUBSW exponentTens<>(SB), Y8, Y8
	VPSRLQ     $16, Y8, Y8
	VPCMPEQQ   none, Y9, Y9 // negates those with a plus
	VPXOR      Y9, Y8, Y8
	VPSUBQ     Y9, Y8, Y8
	VPADDQ     Y8, decimals, decimals
	VPSUBUSB   lastExact<>(SB), decimals, Y8
	VPOR       Y8, faults, faults

check:
	VPTEST   faults, faults
	JNE      leave
	VPOR     Y2, threes, threes
	CLOSE(head, markInHead)
	CLOSE(tail, markInTail)
	VPSRLQ   $56, markInHead, Y9
	VPOR     Y9, tail, tail

	// Neighbours are joined in twos, fours and eights. The sixteen digits round only if they have no mark.
	VPMADDUBSW   tensAndOnes<>(SB), head, head
	VPMADDUBSW   tensAndOnes<>(SB), tail, tail
	VPMADDWD     hundredsAndOnes<>(SB), head, head
	VPMADDWD     hundredsAndOnes<>(SB), tail, tail
	VPACKUSDW    tail, head, Y0
	VPMADDWD     myriadsAndOnes<>(SB), Y0, Y0
	VPERMQ       $0xd8, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VCVTDQ2PD    X0, head
	VCVTDQ2PD    X1, tail
	VMULPD       tenTo8<>(SB), head, head
	VADDPD       tail, head, head

	VPERMD    tens<>(SB), decimals, Y8
	VPSLLQ    $32, Y8, Y8
	VMOVUPD   one<>(SB), Y9
	VPSLLQ    $60, decimals, Y2
	VBLENDVPD Y2, tenTo8<>(SB), Y9, Y9
	VPSLLQ    $59, decimals, Y2
	VBLENDVPD Y2, tenTo16<>(SB), Y9, Y9
	VMULPD    Y9, Y8, Y8
	VDIVPD    Y8, head, head
	VPOR      signs, head, head
	VMOVUPD   head, (DI)(CX*8)
	LEAQ      (R8)(R9*4), R8
	ADDQ      $4, CX
	CMPQ      CX, DX
	JLT       four

leave:
	VPTEST threes, threes
	SETNE  threeDecimals+104(FP)
	VZEROUPPER

done:
	MOVQ CX, count+96(FP)
	RET
