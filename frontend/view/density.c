/* Apart from the rest, since Xlib and the core both have a Display. */
#include "frontend/view/density.h"

#include <X11/Xlib.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { USUAL_DPI = 96 };

float density_of_x11(void)
{
    static const char key[] = "Xft.dpi:";
    Display *display = XOpenDisplay(NULL);
    if (!display)
        return 1;
    const char *resources = XResourceManagerString(display);
    const char *line = resources ? strstr(resources, key) : NULL;
    float dpi = line ? strtof(line + strlen(key), NULL) : 0;
    XCloseDisplay(display);
    return fminf(fmaxf(roundf(dpi / USUAL_DPI * 4) / 4, 1), 4);
}
