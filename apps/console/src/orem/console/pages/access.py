"""Signing in, accounts, and the few things that need no session."""

import re
from importlib.resources import files
from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Query, Response
from fastapi.responses import RedirectResponse

from orem.common.errors import InputError
from orem.console import actions
from orem.console.accounts import User
from orem.console.gate import SESSION_COOKIE
from orem.console.visit import Visitor

router = APIRouter()
Field = Annotated[str, Form()]
# One slash and no backslash: a browser reads "//host" and "/\\host" as another site.
_OWN_ADDRESS = re.compile(r"/(?!/)[!-\[\]-~]*")


def _static(name: str, media_type: str) -> Response:
    return Response(
        files("orem.console").joinpath("static", name).read_bytes(), 200, None, media_type
    )


@router.get("/static/console.css")
def styles() -> Response:
    return _static("console.css", "text/css")


@router.get("/static/console.js")
def script() -> Response:
    return _static("console.js", "text/javascript")


@router.get("/healthz")
def health() -> dict[str, bool]:
    return {"alive": True}


@router.get("/signin")
def sign_in_form(visit: Visitor, wanted: Annotated[str, Query(alias="next")] = "/") -> Response:
    return visit.page("signin.html", wanted=wanted, refusal=None, name="")


@router.post("/signin")
def sign_in(
    visit: Visitor, name: Field = "", password: Field = "", wanted: Field = "/"
) -> Response:
    try:
        token = actions.sign_in(visit, name, password)
    except HTTPException as error:
        told = {"wanted": wanted, "refusal": error.detail, "name": name}
        return visit.page("signin.html", error.status_code, **told)
    response = RedirectResponse(wanted if _OWN_ADDRESS.fullmatch(wanted) else "/", 303)
    secure = visit.desk.settings.https or visit.request.url.scheme == "https"
    response.set_cookie(SESSION_COOKIE, token, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/signout")
def sign_out(visit: Visitor) -> Response:
    assert visit.session is not None
    visit.desk.accounts.sign_out(visit.session.token)
    response = RedirectResponse("/signin", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response


@router.get("/account")
def account(visit: Visitor) -> Response:
    users = visit.desk.accounts.users() if visit.user.is_operator else []
    return visit.page("account.html", users=users)


@router.post("/account/password")
def change_password(visit: Visitor, old: Field = "", new: Field = "") -> Response:
    visit.desk.accounts.sign_out(actions.sign_in(visit, visit.user.name, old))
    visit.desk.accounts.set_password(visit.user.name, new)
    return RedirectResponse("/signin", 303)


@router.post("/account/add")
def add_user(
    visit: Visitor,
    name: Field = "",
    password: Field = "",
    role: Field = "",
    participant: Field = "",
) -> Response:
    visit.require_operator()
    if (role == "operator") == bool(participant):
        raise InputError("a participant's user needs the participant's code, and an operator none")
    visit.desk.accounts.add(User(name, participant or None), password)
    return RedirectResponse("/account", 303)


@router.post("/account/remove")
def remove_user(visit: Visitor, name: Field = "") -> Response:
    visit.require_operator()
    if name == visit.user.name:
        raise InputError("you cannot remove yourself")
    visit.desk.accounts.remove(name)
    return RedirectResponse("/account", 303)
