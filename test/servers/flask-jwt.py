"""Flask-JWT-Extended with a blocklist. TOKEN_LOCATION is headers or cookies. See start.ts."""

import os

import flask_jwt_extended as jwt
from flask import Flask, jsonify, request
from hosting import Clock, folder, secret_key, serve

jwt.tokens.datetime = Clock
location = os.environ["TOKEN_LOCATION"]

app = Flask(__name__)
app.config.update(
    JWT_SECRET_KEY=secret_key(), JWT_ACCESS_TOKEN_EXPIRES=300, JWT_TOKEN_LOCATION=location
)


@jwt.JWTManager(app).token_in_blocklist_loader
def is_revoked(_header, claims):
    return (folder / claims["jti"]).exists()


def revoke(claims):
    (folder / claims["jti"]).touch()


def hand_out(**tokens):
    if location == "headers":
        return tokens
    response = jsonify(msg="ok")
    jwt.set_access_cookies(response, tokens["access_token"])
    if "refresh_token" in tokens:
        jwt.set_refresh_cookies(response, tokens["refresh_token"])
    return response


@app.post("/login")
def login():
    return hand_out(
        access_token=jwt.create_access_token("user"), refresh_token=jwt.create_refresh_token("user")
    )


@app.post("/refresh")
@jwt.jwt_required(refresh=True)
def refresh():
    return hand_out(access_token=jwt.create_access_token(jwt.get_jwt_identity()))


@app.route("/me", methods=["GET", "POST"])
@jwt.jwt_required()
def me():
    return {"sub": jwt.get_jwt_identity()}


if location == "headers":

    @app.delete("/logout")
    @jwt.jwt_required(refresh=True)
    def logout():
        revoke(jwt.get_jwt())
        return {"msg": "ok"}

else:

    @app.post("/logout")
    @jwt.jwt_required()
    def logout():
        revoke(jwt.decode_token(request.cookies["refresh_token_cookie"]))
        response = jsonify(msg="ok")
        jwt.unset_jwt_cookies(response)
        return response


serve(app)
