#include "go_asm.h"
#include "textflag.h"

// ROW adds an element of a, times the 16 of b in Y8 and Y9, to a row of the tile.
#define ROW(element, left, right) \
	VBROADCASTSS element, Y10; \
	VFMADD231PS  Y8, Y10, left; \
	VFMADD231PS  Y9, Y10, right

// STORE adds a row of the tile to c at AX, and moves on to the next.
#define STORE(left, right) \
	VADDPS  (AX), left, left; \
	VADDPS  32(AX), right, right; \
	VMOVUPS left, (AX); \
	VMOVUPS right, 32(AX); \
	ADDQ    R8, AX

// func productAVX2(c, a, b *float32, m, n, k, down, across int)
// A tile of 4×16 is summed in Y0 to Y7.
TEXT ·productAVX2(SB), NOSPLIT, $0-64
	MOVQ c+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ m+24(FP), R12
	MOVQ n+32(FP), R8
	MOVQ down+48(FP), R9
	MOVQ across+56(FP), R10
	SHLQ $2, R8             // strides are in bytes from here
	SHLQ $2, R9
	SHLQ $2, R10
	LEAQ (R9)(R9*2), R11

rows:
	XORQ DX, DX // the tile's place in its rows

tile:
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	VXORPS Y4, Y4, Y4
	VXORPS Y5, Y5, Y5
	VXORPS Y6, Y6, Y6
	VXORPS Y7, Y7, Y7
	MOVQ   SI, AX
	MOVQ   b+16(FP), BX
	ADDQ   DX, BX
	MOVQ   k+40(FP), CX
	PCALIGN $32

term:
	VMOVUPS (BX), Y8
	VMOVUPS 32(BX), Y9
	ROW((AX), Y0, Y1)
	ROW((AX)(R9*1), Y2, Y3)
	ROW((AX)(R9*2), Y4, Y5)
	ROW((AX)(R11*1), Y6, Y7)
	ADDQ    R10, AX
	ADDQ    R8, BX
	DECQ    CX
	JNZ     term

	LEAQ (DI)(DX*1), AX
	STORE(Y0, Y1)
	STORE(Y2, Y3)
	STORE(Y4, Y5)
	STORE(Y6, Y7)
	ADDQ $64, DX
	CMPQ DX, R8
	JLT  tile

	LEAQ (SI)(R9*4), SI
	LEAQ (DI)(R8*4), DI
	SUBQ $4, R12
	JGT  rows
	VZEROUPPER
	RET

// Those of tanh in cells.go, and a half.
DATA numbers<>+0(SB)/4, $4.97
DATA numbers<>+4(SB)/4, $-4.97
DATA numbers<>+8(SB)/4, $378.0
DATA numbers<>+12(SB)/4, $17325.0
DATA numbers<>+16(SB)/4, $135135.0
DATA numbers<>+20(SB)/4, $28.0
DATA numbers<>+24(SB)/4, $3150.0
DATA numbers<>+28(SB)/4, $62370.0
DATA numbers<>+32(SB)/4, $0.5
GLOBL numbers<>(SB), RODATA|NOPTR, $36

// BEGIN puts the numbers in Y7 to Y15, and takes the Cells at AX. DI walks the input gates, and the other
// three are R8, twice R8 and R9 bytes on. DX is the place in the other slices, which end at R13.
#define BEGIN \
	VBROADCASTSS numbers<>+0(SB), Y7; \
	VBROADCASTSS numbers<>+4(SB), Y8; \
	VBROADCASTSS numbers<>+8(SB), Y9; \
	VBROADCASTSS numbers<>+12(SB), Y10; \
	VBROADCASTSS numbers<>+16(SB), Y11; \
	VBROADCASTSS numbers<>+20(SB), Y12; \
	VBROADCASTSS numbers<>+24(SB), Y13; \
	VBROADCASTSS numbers<>+28(SB), Y14; \
	VBROADCASTSS numbers<>+32(SB), Y15; \
	MOVQ         Cells_Width(AX), R8; \
	SHLQ         $2, R8; \
	LEAQ         (R8)(R8*2), R9; \
	MOVQ         Cells_Gates(AX), DI; \
	MOVQ         Cells_Before(AX), R10; \
	MOVQ         Cells_State(AX), R11; \
	MOVQ         Cells_Mask(AX), R12; \
	MOVQ         (Cells_State+8)(AX), R13; \
	XORQ         DX, DX; \
	MOVQ         R8, CX

// NEXT moves on by eight cells. CX counts down the bytes of a row, at whose end DI skips the other gates.
#define NEXT(loop) \
	ADDQ $8, DX; \
	ADDQ $32, DI; \
	SUBQ $32, CX; \
	JNZ  loop; \
	ADDQ R9, DI; \
	MOVQ R8, CX; \
	CMPQ DX, R13; \
	JLT  loop

// TANH works in place, and spoils Y4 to Y6. A NaN stays one.
#define TANH(x) \
	VMINPS      x, Y7, x; \
	VMAXPS      x, Y8, x; \
	VMULPS      x, x, Y4; \
	VADDPS      Y9, Y4, Y5; \
	VFMADD213PS Y10, Y4, Y5; \
	VFMADD213PS Y11, Y4, Y5; \
	VMOVAPS     Y12, Y6; \
	VFMADD213PS Y13, Y4, Y6; \
	VFMADD213PS Y14, Y4, Y6; \
	VFMADD213PS Y11, Y4, Y6; \
	VMULPS      Y5, x, x; \
	VDIVPS      Y6, x, x

// SIGMOID activates a gate in memory, and leaves it in x too.
#define SIGMOID(gate, x) \
	VMULPS      gate, Y15, x; \
	TANH(x); \
	VFMADD213PS Y15, Y15, x; \
	VMOVUPS     x, gate

// func forwardAVX2(c *Cells)
TEXT ·forwardAVX2(SB), NOSPLIT, $0-8
	MOVQ c+0(FP), AX
	BEGIN
	MOVQ Cells_Output(AX), SI

cells:
	SIGMOID((DI), Y0)
	SIGMOID((DI)(R8*1), Y1)
	SIGMOID((DI)(R8*2), Y2)
	VMOVUPS     (DI)(R9*1), Y3
	TANH(Y3)
	VMOVUPS     Y3, (DI)(R9*1)
	VMULPS      Y0, Y3, Y3
	VFMADD231PS (R10)(DX*4), Y1, Y3
	VMOVUPS     Y3, (R11)(DX*4)
	TANH(Y3)
	VMULPS      (R12)(DX*4), Y2, Y2
	VMULPS      Y2, Y3, Y3
	VMOVUPS     Y3, (SI)(DX*4)
	NEXT(cells)
	VZEROUPPER
	RET

// func backwardAVX2(c *Cells, byOutput, byState *float32)
TEXT ·backwardAVX2(SB), NOSPLIT, $0-24
	MOVQ c+0(FP), AX
	BEGIN
	MOVQ byOutput+8(FP), SI
	MOVQ byState+16(FP), BX

cells:
	VMOVUPS (R11)(DX*4), Y0
	TANH(Y0)                 // squashed
	VMOVUPS (DI)(R8*2), Y2   // o
	VMULPS  (SI)(DX*4), Y2, Y1
	VMULPS  (R12)(DX*4), Y1, Y1 // above

	VMULPS       Y0, Y1, Y3
	VFNMADD231PS Y0, Y3, Y1
	VADDPS       (BX)(DX*4), Y1, Y1 // state
	VFNMADD231PS Y2, Y3, Y3
	VMOVUPS      Y3, (DI)(R8*2)

	VMOVUPS      (DI)(R8*1), Y2 // f
	VMULPS       Y1, Y2, Y3
	VMOVUPS      Y3, (BX)(DX*4)
	VMULPS       (R10)(DX*4), Y3, Y3
	VFNMADD231PS Y2, Y3, Y3
	VMOVUPS      Y3, (DI)(R8*1)

	VMOVUPS      (DI), Y2       // i
	VMOVUPS      (DI)(R9*1), Y0 // g
	VMULPS       Y1, Y2, Y1
	VMULPS       Y0, Y1, Y3
	VFNMADD231PS Y0, Y3, Y1
	VMOVUPS      Y1, (DI)(R9*1)
	VFNMADD231PS Y2, Y3, Y3
	VMOVUPS      Y3, (DI)
	NEXT(cells)
	VZEROUPPER
	RET
