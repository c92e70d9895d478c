"""The page's colours and the shapes of its controls."""

import base64
from typing import Any

import panel_material_ui as pmui

from spinscape_app.ui import palette
from spinscape_app.ui.panel_patches import NO_STALE_WRITES, QUICK_DOTS, never_busy

_BAR = "#14283c"
_LOGO = f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="-4 -4 40 40" fill="none" stroke-width="3.5"
stroke-linecap="round" stroke-linejoin="round"><path d="M9 28V5M3 11l6-6 6 6" stroke="{palette.UP}"/>
<path d="M23 4v23M17 21l6 6 6-6" stroke="#56b4e9"/></svg>"""
LOGO = "data:image/svg+xml;base64," + base64.b64encode(_LOGO.encode()).decode()

# The header is drawn at once, in the place where the page's own will cover it.
_HEAD = f"""<script>{NO_STALE_WRITES};{QUICK_DOTS}</script><style>
body::before {{ content: "Spinscape"; position: fixed; inset: 0 0 auto; z-index: -1; padding-left: 88px;
  background: {_BAR} url({LOGO}) 48px / 32px no-repeat; color: #fff; font: 700 19px/52px Roboto, Arial, sans-serif; }}
#loader {{ background: none; }}
</style>"""
_COOKIE = "{% if cookie %}<script>document.cookie = {{ cookie | tojson }}</script>{% endif %}"
_MATERIAL = "{% if material %}<script>window.importShim?.({{ material | tojson }})</script>{% endif %}"
_TEMPLATE = '{% extends "base.html" %}{% block postamble %}{{ super() }}' + (
    _COOKIE + _MATERIAL + "{% raw %}" + _HEAD + "{% endraw %}{% endblock %}"
)
# On a phone the sidebar goes under the view, which it would otherwise cover.
_PHONE_SX = {
    "flexDirection": "column-reverse",
    "& > nav": {"flex": "none", "height": "42%", "borderTop": "1px solid #8884"},
    "& > nav:has(.sidebar[style*=hidden])": {"height": 0, "overflow": "hidden"},
    "& > nav .MuiDrawer-root, & > nav .MuiDrawer-root .sidebar": {"width": "100%", "height": "100%", "border": "none"},
    "& .sidebar > .MuiToolbar-root, & .title": {"display": "none"},
    "& > .main": {"margin": 0, "minHeight": 0, "flex": "1 1 0"},
}

_PAGE_SX = {
    "& .header": {"background": _BAR, "color": "#fff", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": "52px", "height": "52px", "margin": 0},
    "& .header .MuiLinearProgress-root": {"display": "none"},
    "& .header .MuiToolbar-root": {"padding": "0 12px 0 20px"},
    "& .header .MuiToolbar-root > .MuiIconButton-root": {"marginRight": "4px"},
    "& .header .MuiBox-root": {"gap": "6px", "minWidth": 0},
    "& .header .MuiBox-root:has(.logo)": {"flex": "none"},
    "& .title": {"fontSize": "19px", "fontWeight": 700},
    "& .logo": {"height": "32px !important"},
    "& .sidebar > .MuiBox-root": {"minHeight": 0},
    "& .main": {"backgroundColor": "background.default"},
    "@media (max-width: 599px)": _PHONE_SX,
}
TABS_SX = {
    "minHeight": "52px",
    "& .MuiTab-root": {"minHeight": "52px", "minWidth": 0, "padding": "0 14px", "fontSize": "14px", "color": "#c3d0dd"},
    "& .MuiTab-root.Mui-selected": {"color": "#fff"},
    "& .MuiTabs-indicator": {"backgroundColor": palette.UP, "height": "3px"},
    "& .MuiTabs-scrollButtons": {"color": "#fff", "width": "24px"},
    "@media (max-width: 900px)": {"& .MuiTab-root": {"padding": "0 7px", "fontSize": "13px"}},
}


def _theme(primary: str, page: str, card: str) -> dict[str, Any]:
    help_line = {"margin": "3px 2px 0", "fontSize": "11.5px", "lineHeight": 1.25}
    return {
        "palette": {"primary": {"main": primary}, "background": {"default": page, "paper": card}},
        "shape": {"borderRadius": 8},
        "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
        "components": {
            "MuiFormHelperText": {"styleOverrides": {"root": help_line}},
            "MuiMenuItem": {"defaultProps": {"dense": True}},
        },
    }


def new_page(**params: Any) -> pmui.Page:
    themes = {"light": _theme("#1769aa", "#f3f5f8", "#ffffff"), "dark": _theme("#6cb6ee", "#0f1318", "#191f27")}
    named = {"title": "Spinscape", "logo": LOGO, "favicon": LOGO, "site_url": "", "sidebar_variant": "persistent"}
    styled = {"sx": _PAGE_SX, "theme_config": themes, "template": _TEMPLATE}
    return never_busy(pmui.Page(**named, **styled, **params))
