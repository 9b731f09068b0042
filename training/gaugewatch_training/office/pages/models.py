"""A site's model: train or upload one, see how its verdicts differ, and deploy or roll back."""

from pathlib import Path

from flask import Blueprint, g, redirect, request
from flask.typing import ResponseReturnValue

from gaugewatch_edge.bundle.loading import MODEL_FILE, SPEC_FILE
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.signing import sign_deployment, why_too_old

from ..database.actions import DEPLOYMENTS, latest_actions
from ..site_files import SETTINGS
from ..work.tasks import Adopting, Training
from .access import needs
from .orders import send_order
from .parts import office
from .site_view import SITE, SiteView

pages = Blueprint("models", __name__)

MOST_UPLOAD_BYTES = 21_000_000  # a gateway takes a bundle of 20 MB

_LISTED = 10


@pages.get(f"{SITE}/model")
@needs("view")
def page(site_id: int) -> str:
    """The running bundle, and those that the office has trained or been sent."""
    view = SiteView.of(site_id)
    with office().engine.connect() as connection:
        actions = latest_actions(connection, site_id, _LISTED, among=DEPLOYMENTS)
    return view.render(
        "model.html",
        job=view.job("training"),
        upload=view.job("upload"),
        kept=view.files.kept()[:_LISTED],
        has_settings=bool(view.files.existing(SETTINGS)),
        actions=actions,
    )


@pages.post(f"{SITE}/train")
@needs("operate")
def train(site_id: int) -> ResponseReturnValue:
    """The result waits for someone to deploy it."""
    view = SiteView.of(site_id, "models.page")
    view.log("train", view.start(Training()))
    return redirect(g.back, 303)


@pages.post(f"{SITE}/train/stop", defaults={"kind": "training"})
@pages.post(f"{SITE}/bundles/stop", defaults={"kind": "upload"})
@needs("operate")
def stop(site_id: int, kind: str) -> ResponseReturnValue:
    """End a training that is under way, or the check of an upload."""
    view = SiteView.of(site_id, "models.page")
    if (job := view.job(kind)) and job.is_pending:
        job.stop()
        view.log(f"stop {kind}")
    return redirect(g.back, 303)


@pages.post(f"{SITE}/bundles")
@needs("operate")
def upload(site_id: int) -> ResponseReturnValue:
    """Take a bundle that was trained elsewhere. A worker checks it, as its model must be run."""
    view = SiteView.of(site_id, "models.page")
    request.max_content_length = MOST_UPLOAD_BYTES
    sent = request.files.getlist("files")
    # A browser may have renamed a download, as in "bundle (1).json".
    files = {
        name: file.read()
        for name in (SPEC_FILE, MODEL_FILE)
        for file in sent
        if Path(file.filename or "").suffix.lower() == Path(name).suffix
    }
    if not len(sent) == len(files) == 2:
        raise GaugewatchError(f"choose both files of the bundle, {SPEC_FILE} and {MODEL_FILE}")
    view.start(Adopting(), files)
    view.log("upload bundle", f"{sum(map(len, files.values())):,} bytes")
    return redirect(g.back, 303)


@pages.post(f"{SITE}/deploy")
@needs("operate")
def deploy(site_id: int) -> ResponseReturnValue:
    """Send one of the bundles that are kept."""
    view = SiteView.of(site_id, "models.page")
    bundle, status = view.files.kept_bundle(request.form.get("bundle", "")), view.state.online
    needed = bundle.spec.format_version
    if status and (why := why_too_old(status.version, status.bundle_format, needed)):
        raise GaugewatchError(why)
    older = "older" in request.form
    sealed = sign_deployment(view.state.name, bundle, office().key, older)
    return send_order(view, "deploy", f"bundle {bundle.id}" + ", even if older" * older, sealed)


@pages.post(f"{SITE}/rollback")
@needs("operate")
def roll_back(site_id: int) -> ResponseReturnValue:
    """Have the gateway return to its bundle before."""
    view = SiteView.of(site_id, "models.page")
    sealed = sign_deployment(view.state.name, None, office().key)
    return send_order(view, "roll back", f"from bundle {view.state.bundle}", sealed)
