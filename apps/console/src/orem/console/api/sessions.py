from fastapi import APIRouter

from orem.console import actions
from orem.console.accounts import User
from orem.console.api.models import Credentials, OpenedSession
from orem.console.visit import Visitor

router = APIRouter(prefix="/api", tags=["Sessions"])


@router.post("/sessions", summary="Sign in, and get a token", status_code=201)
def open_session(visit: Visitor, credentials: Credentials) -> OpenedSession:
    return OpenedSession(token=actions.sign_in(visit, credentials.name, credentials.password))


@router.get("/session", summary="Who is signed in")
def session(visit: Visitor) -> User:
    return visit.user


@router.delete("/session", summary="Sign out", status_code=204)
def close_session(visit: Visitor) -> None:
    assert visit.session is not None
    visit.desk.accounts.sign_out(visit.session.token)
