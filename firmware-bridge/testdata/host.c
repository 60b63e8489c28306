/* Runs the C library on this machine, for comparing it with the Go one.
 *   host codec   decodes standard input, and writes each frame again; a corrupt one as type 0
 *   host device  is a device that takes standard input, and sends some samples after each frame */
#include <stdio.h>
#include <string.h>

#include "wearline_bridge.h"

static void write_bytes(void *context, const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, context); }

static void codec(void)
{
    static uint8_t frame[WL_HEADER_SIZE + WL_MAX_PAYLOAD + WL_CHECK_SIZE];
    wl_decoder decoder = {0};
    for (int byte; (byte = getchar()) != EOF;) {
        int size = wl_decode(&decoder, frame, sizeof frame, (uint8_t)byte);
        if (size >= 0)
            wl_write_frame(frame, frame[1], (uint16_t)(frame[2] | frame[3] << 8), (size_t)size, write_bytes, stdout);
        else if (size == WL_CORRUPT)
            wl_write_frame(frame, 0, 0, 0, write_bytes, stdout);
    }
}

static bool set(void *context, uint16_t key, int32_t value) { return context && key == 7 && value == -70000; }

static void device(void)
{
    static const wl_channel fast[] = {{"x", "g", 0.5f, -1, -2048, 2047}, {"y", NULL, 1, 0, 0, 0}};
    static const wl_channel slow[] = {{"t", "\302\260C", 1, 0, 0, 0}}, wide[] = {{"n", "", 2, 0, 0, 0}};
    wl_stream streams[] = {{fast, 2, WL_INT16, 1000, 0, 0}, {slow, 1, WL_FLOAT32, 0, 0, 0}, {wide, 1, WL_INT32, 0.5f, 0, 0}};
    uint8_t buffer[WL_BUFFER_SIZE(16)];
    wl_device device = {.name = "host", .streams = streams, .stream_count = 3, .buffer = buffer, .buffer_size = 40,
                        .write = write_bytes, .set = set, .context = stdout};
    const int16_t rows[] = {-2, 3, 4, -32768, 0, 0, 0, 0, 0, 0};
    const float celsius = -12.5f;
    const int32_t count = -100000;
    if (wl_begin(&device))
        wl_log(&device, "the buffer was too small");
    device.buffer_size = sizeof buffer;
    wl_begin(&device);
    wl_send(&device, 0, 0xfffffff0, rows, 2);
    wl_send(&device, 1, 5, &celsius, 1);          /* after the clock wraps */
    wl_send(&device, 2, 0xfffffff8, &count, 1);   /* sampled before it did */
    if (!wl_send(&device, 0, 1984, rows, 5))
        wl_log(&device, "too many rows, and a message that is too long for the buffer");
    for (int byte, zeros = 0; (byte = getchar()) != EOF;) {
        wl_receive(&device, (uint8_t)byte);
        if (byte == 0 && ++zeros % 2 == 0)
            wl_send(&device, 0, 9000, rows, 1);
    }
}

int main(int count, char **arguments)
{
    if (count == 2 && strcmp(arguments[1], "codec") == 0)
        codec();
    else
        device();
    return 0;
}
